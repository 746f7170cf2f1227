; The optimiser gives the result a range, which always holds.
define i64 @f(i32 noundef %a) {
  %wide = sext i32 %a to i64
  %twice = add i64 %wide, %wide
  ret i64 %twice
}

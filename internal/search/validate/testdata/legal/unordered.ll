; A store of what was just read is dropped. An unordered store has no place in the order of the others.
@x = external global i32, align 4
define i32 @f() {
  %a = load atomic i32, ptr @x unordered, align 4
  store atomic i32 %a, ptr @x unordered, align 4
  ret i32 %a
}

target triple = "x86_64-pc-linux-gnu"
@x = external global i32, align 4
@y = external global i32, align 4
define i64 @f() nounwind {
entry:
  %t1 = load i32, ptr @y, align 4
  %t2 = load atomic i32, ptr @x acquire, align 4
  %t3 = load i32, ptr @y, align 4
  %t4 = sext i32 %t3 to i64
  ret i64 %t4
}

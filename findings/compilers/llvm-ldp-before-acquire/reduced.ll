target triple = "aarch64-linux-gnu"
@x = external global [2 x i32], align 4
@y = external global i32, align 4
define i64 @f() nounwind {
entry:
  %t1 = getelementptr inbounds i32, ptr @x, i32 1
  %t2 = load i32, ptr %t1, align 4
  %t3 = sext i32 %t2 to i64
  %t4 = load atomic i32, ptr @y acquire, align 4
  %t5 = load i32, ptr @x, align 4
  %t6 = sext i32 %t5 to i64
  %t7 = add i64 %t3, %t6
  ret i64 %t7
}

target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

@x = external global i32, align 4
@y = external global i32, align 4

define i64 @f() #0 {
entry:
  %t1 = load i32, ptr @y, align 4
  %t2 = load atomic i32, ptr @x acquire, align 4
  %t3 = load i32, ptr @y, align 4
  %t4 = sext i32 %t3 to i64
  ret i64 %t4
}

attributes #0 = { nounwind }

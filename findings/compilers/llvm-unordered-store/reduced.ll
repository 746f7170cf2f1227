target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

@x = external global i32, align 4

define i64 @f() #0 {
entry:
  %t3 = icmp ne i32 1, 0
  br i1 %t3, label %then1, label %end2

then1:                                            ; preds = %entry
  store atomic i32 1, ptr @x unordered, align 4
  br label %end2

end2:                                             ; preds = %then1, %entry
  %t6 = icmp ne i32 0, 0
  br i1 %t6, label %then4, label %end5

then4:                                            ; preds = %end2
  store atomic i32 1, ptr @x unordered, align 4
  br label %end5

end5:                                             ; preds = %then4, %end2
  ret i64 0
}

attributes #0 = { nounwind }

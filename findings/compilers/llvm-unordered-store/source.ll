target triple = "x86_64-pc-linux-gnu"
@x = external global i32, align 4
define i64 @f() nounwind {
entry:
  %t3 = icmp ne i32 1, 0
  br i1 %t3, label %then1, label %end2
then1:
  store atomic i32 1, ptr @x unordered, align 4
  br label %end2
end2:
  %t6 = icmp ne i32 0, 0
  br i1 %t6, label %then4, label %end5
then4:
  store atomic i32 1, ptr @x unordered, align 4
  br label %end5
end5:
  ret i64 0
}

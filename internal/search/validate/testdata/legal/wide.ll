; The branches become one, on a value of which the source may use only the half that no one writes.
@x = external global i128, align 16
@y = external global i32, align 4
define void @f() {
  %whole = load i128, ptr @x, align 16
  %low = trunc i128 %whole to i32
  %first = icmp ne i32 %low, 1
  br i1 %first, label %next, label %end
next:
  %second = icmp ne i128 %whole, 0
  br i1 %second, label %set, label %end
set:
  store i32 1, ptr @y, align 4
  br label %end
end:
  ret void
}

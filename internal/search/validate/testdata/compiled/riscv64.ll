target datalayout = "e-m:e-p:64:64-i64:64-i128:128-n32:64-S128"
target triple = "riscv64-unknown-linux-gnu"
@steps = internal unnamed_addr constant [3 x i8] c"\01\02\04", align 1
define dso_local signext i32 @push(ptr noundef captures(none) %0, ptr noundef initializes((8, 12)) %1, i32 noundef signext %2) local_unnamed_addr {
  %4 = zext i32 %2 to i64
  %5 = getelementptr inbounds nuw i8, ptr @steps, i64 %4
  %6 = load i8, ptr %5, align 1
  %7 = zext i8 %6 to i32
  %8 = getelementptr inbounds nuw i8, ptr %1, i64 8
  store i32 %7, ptr %8, align 8
  %9 = ptrtoint ptr %1 to i64
  %10 = atomicrmw xchg ptr %0, i64 %9 acq_rel, align 8
  %11 = inttoptr i64 %10 to ptr
  store ptr %11, ptr %1, align 8
  %12 = icmp eq i64 %10, 0
  br i1 %12, label %13, label %16
13:                                               ; preds = %3
  %14 = load i32, ptr %8, align 8
  %15 = tail call signext i32 @notify(i32 noundef signext %14)
  br label %16
16:                                               ; preds = %3, %13
  %17 = phi i32 [ %15, %13 ], [ 0, %3 ]
  ret i32 %17
}
declare signext i32 @notify(i32 noundef signext) local_unnamed_addr

arch aarch64
object aux1: i32[]
object x: i64[]
init x = 1
thread {
  store.rel aux1:4, 1
  X0, _ = load.rlx x:16
  fence.dmb_ish
  ret0 = X0
  r0_b = ret0
}
thread {
  fence.dmb_ish
  store.rlx x:16, 0, 0
  fence.dmb_ish
  r1_b = load.acq aux1:4
}
observe r0_b, r1_b

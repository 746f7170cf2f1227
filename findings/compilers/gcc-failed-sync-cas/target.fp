arch aarch64
object aux1: i32[]
object x: i32[]
thread {
  store.rel aux1:4, 1
  loop {
    X0 = load.rlx.excl x:4
    if X0 << 32 >> 32 != 1 {
      _exit = 1
      break
    }
    X17 = store.rel.excl x:4, 1
    if X17 == 0 {
      _exit = 0
      break
    }
  }
  fence.dmb_ish
  X0 = X0 << 32 >> 32
  ret0 = X0
  r0_b = ret0
}
thread {
  store.rel x:4, 1
  r1_b = load.acq aux1:4
}
observe r0_b, r1_b

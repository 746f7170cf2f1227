arch aarch64
object x: i32[]
object y: i32[]
thread {
  r0_a = load.rlx y:4
  if r0_a == 3 {
    _old = load.rlx x:4
    _old = _old << 32 >> 32
    X10 = load.rlx x@4:4
    X10 = X10 << 32 >> 32
    _ = load.acq y:4
    ret0 = X10 + _old
    r0_b = ret0
  }
}
thread {
  store.rlx x:4, 1
  store.rel y:4, 3
}
observe r0_a, r0_b

object x: i64
thread {
  arg0 = 1
  _slot_32 = 0
  if arg0 != 0 {
    v1_16 = xchg.rlx x:8, arg0
    _slot_32 = 0 + v1_16
  }
  ret0 = _slot_32
  r0_a = ret0
}
observe r0_a, x

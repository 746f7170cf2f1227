object x: i32
object y: i32
thread {
  r0_a = load.rlx x:4
  if r0_a == 33686018 {
    v1_1 = load.na y:4
    v1_1 = v1_1 << 32 >> 32
    v1_2 = load.acq x:4
    ret0 = v1_1
    r0_b = ret0
  }
}
thread {
  store.na y:4, 0
  store.rel x:4, 33686018
}
observe r0_a, r0_b

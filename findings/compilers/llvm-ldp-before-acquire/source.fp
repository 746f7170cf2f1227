object x: i32[2]
object y: i32
thread {
  r0_a = load.rlx y:4
  if r0_a == 3 {
    v1_2 = load.na x@4:4
    v1_2 = v1_2 << 32 >> 32
    v1_4 = load.acq y:4
    v1_5 = load.na x:4
    v1_5 = v1_5 << 32 >> 32
    ret0 = v1_2 + v1_5
    r0_b = ret0
  }
}
thread {
  store.na x:4, 1
  store.rel y:4, 3
}
observe r0_a, r0_b

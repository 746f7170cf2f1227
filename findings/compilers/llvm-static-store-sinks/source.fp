object x: i32
object y: i32
thread {
  arg0 = 0
  arg1 = 0
  if arg0 << 32 >> 32 != 0 {
    v1_11in = arg1 << 32 >> 32
  } else {
    v1_11in = 1
  }
  store.na y:4, v1_11in
  store.rel x:4, 1
}
thread {
  r1_a = load.acq x:4
  if r1_a == 1 {
    v1_3_2 = load.na y:4
    v1_3_2 = v1_3_2 << 32 >> 32
    ret0_2 = v1_3_2 << 32 >> 32
    r1_b = ret0_2
  }
}
observe r1_a, r1_b

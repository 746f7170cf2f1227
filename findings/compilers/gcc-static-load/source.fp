object x: i32
object y: i32
thread {
  store.na y:4, 1
  store.rel x:4, 1
  loop {
    v3_4 = load.acq x:4
    v3_4 = v3_4 << 32 >> 32
    if v3_4 << 32 >> 32 == 0 {
      break
    }
  }
  v1_3 = load.na y:4
  v1_3 = v1_3 << 32 >> 32
  ret0 = v1_3 << 32 >> 32
  r0_a = ret0
}
thread {
  r1_a = load.acq x:4
  if r1_a == 1 {
    arg0_2 = 0
    store.na y:4, arg0_2 << 32 >> 32
    store.rel x:4, 0
  }
}
observe r0_a, r1_a

object x: i32
object y: i32
init x = 1
thread {
  store.na y:4, 1
  store.rel x:4, 0
  loop {
    v3_4 = load.acq x:4
    v3_4 = v3_4 << 32 >> 32
    if v3_4 << 32 >> 32 == 1 {
      break
    }
  }
  store.na y:4, 0
}
thread {
  r1_a = load.acq x:4
  if r1_a == 0 {
    v1_3_2 = load.na y:4
    v1_3_2 = v1_3_2 << 32 >> 32
    ret0_2 = v1_3_2 << 32 >> 32
    r1_b = ret0_2
    store.rel x:4, 1
  }
}
observe r1_a, r1_b

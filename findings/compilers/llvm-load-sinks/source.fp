object aux2: i32[]
object x: i32
object y: i32
thread {
  arg0 = 1
  v1_5 = load.na x:4
  v1_5 = v1_5 << 32 >> 32
  fence.rel
  if arg0 << 32 >> 32 != 0 {
    store.na y:4, v1_5 << 32 >> 32
  }
  store.rlx aux2:4, 1
}
thread {
  r1_a = load.acq aux2:4
  if r1_a == 1 {
    store.na x:4, 1
  }
}
observe r1_a, y

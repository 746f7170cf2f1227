object x: i32[]
object y: i32[]
thread {
  arg0 = 0
  arg1 = 0
  store.tso x:4, 1
  store.tso y:4, (1 ^ (1 ^ arg1) & -(arg0 << 32 >> 32 != 0)) & 4294967295
}
thread {
  r1_a = load.tso x:4
  if r1_a == 1 {
    _old_2 = load.tso y:4
    _old_2 = _old_2 << 32 >> 32
    ret0_2 = _old_2 << 32 >> 32
    r1_b = ret0_2
  }
}
observe r1_a, r1_b

object x: i32[]
object y: i32[]
thread {
  store.tso x:4, 1
  loop {
    rcx = load.tso x:4
    rcx = rcx << 32 >> 32
    rcx = rcx & 4294967295
    if rcx << 32 >> 32 == 0 {
      break
    }
  }
  store.tso y:4, 1
}
thread {
  r1_a = load.tso x:4
  if r1_a == 1 {
    _old_2 = load.tso y:4
    _old_2 = _old_2 << 32 >> 32
    ret0_2 = _old_2 << 32 >> 32
    r1_b = ret0_2
    store.tso x:4, 0
  }
}
observe r1_a, r1_b

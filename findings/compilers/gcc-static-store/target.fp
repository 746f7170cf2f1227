object x: i32[]
object y: i32[]
init x = 1
thread {
  store.tso x:4, 0
  loop {
    rax = load.tso x:4
    rax = rax << 32 >> 32
    rax = rax & 4294967295
    if rax << 32 >> 32 == 1 {
      break
    }
  }
  store.tso y:4, 0
}
thread {
  r1_a = load.tso x:4
  if r1_a == 0 {
    _old_2 = load.tso y:4
    _old_2 = _old_2 << 32 >> 32
    ret0_2 = _old_2 << 32 >> 32
    r1_b = ret0_2
    store.tso x:4, 1
  }
}
observe r1_a, r1_b

object x: i32[]
object y: i32[]
thread {
  store.tso x:4, 1
  store.tso y:4, 1
  loop {
    rcx = load.tso y:4
    rcx = rcx << 32 >> 32
    rcx = rcx & 4294967295
    if rcx << 32 >> 32 == 0 {
      break
    }
  }
  ret0 = 1
  r0_a = ret0
}
thread {
  r1_a = load.tso y:4
  if r1_a == 1 {
    arg0_2 = 0
    store.tso x:4, arg0_2
    store.tso y:4, 0
  }
}
observe r0_a, r1_a

object x: i64
thread {
  arg0 = 0
  arg1 = 0
  store.rlx x:8, arg0 << 32 | arg1 & 4294967295
}
thread {
  store.rlx x:8, -1
}
observe x

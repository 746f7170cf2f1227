thread {
  store.tso x, 1
  store.rlx y, 1
}
thread {
  c = xchg.rlx y, 1
  a = load.tso y
  b = load.rlx x
}

thread {
  a = load.tso x
  store.rlx y, 1
}
thread {
  b = load.tso y
  c = load.rlx x
}
thread {
  d = xchg.rlx x, 1
}

thread {
  store.rlx x, 1
  store.rel y, 1
}
thread {
  a = xchg.rlx y, 1
  b = xchg.rlx y, 1
  c = load.acq y
  d = load.rlx x
}

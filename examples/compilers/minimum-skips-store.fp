thread {
  store.rlx x, 1
  a = fmin.rel y, 1
}
thread {
  b = xchg.acq y, 1
  c = load.rlx x
}
observe a, c
forbid a == 0 && c == 0

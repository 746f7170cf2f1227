thread {
  store.nt x, 1
}
thread {
  a = cas.rlx x, 2, 1
  store.rel y, 1
}
thread {
  b = load.acq y
  c = load.rlx x
}

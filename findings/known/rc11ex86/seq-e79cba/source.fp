thread {
  store.nt x, 1
}
thread {
  a = load.acq y
  b = load.rlx x
}
thread {
  c = load.rlx x
  store.rel y, 1
}

thread {
  store.rlx x, 1
  store.tso y, 1
}
thread {
  a = load.acq y
  store.rlx x, 2
}

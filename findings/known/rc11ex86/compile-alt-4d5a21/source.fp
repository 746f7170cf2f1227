thread {
  store.rlx x, 1
  store.tso y, 1
}
thread {
  store.rlx y, 2
  store.tso x, 2
}

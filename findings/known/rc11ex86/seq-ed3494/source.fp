thread {
  store.rlx x, 1
}
thread {
  a = load.tso x
  store.rlx y, 1
}
thread {
  b = load.tso y
  c = load.rlx x
}

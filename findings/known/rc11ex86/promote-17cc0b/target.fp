thread {
  store.rlx x, 1
  store.rlx z, 1
}
thread {
  a = load.tso z
  b = load.rlx x
}

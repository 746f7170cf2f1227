thread {
  store.rlx x, 1
  fence.sc
  a = load.rlx y
}
thread {
  store.sc y, 1
  b = load.sc x
}
observe a, b, x, y

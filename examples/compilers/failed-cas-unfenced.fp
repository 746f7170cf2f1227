thread {
  store.sc x, 1
  a = cas.sc y, 2, 3
}
thread {
  store.sc y, 1
  b = load.sc x
}
observe a, b
forbid a == 0 && b == 0

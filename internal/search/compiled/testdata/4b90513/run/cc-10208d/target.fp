thread {
  store.tso x, 1
  _r1 = load.tso y
  a = _r1
}
thread {
  _r1 = xchg.tso y, 1
  _r2 = load.tso x
  b = _r2
}

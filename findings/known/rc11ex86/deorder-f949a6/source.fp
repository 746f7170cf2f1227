thread {
  store.sc x, 2
  fence.acq
  store.rel x, 1
}
thread {
  store.sc y, 1
  a = load.sc x
}
thread {
  b = load.acq x
  c = load.sc y
}

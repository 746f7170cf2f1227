thread {
  store.sc x, 2
  fence.acq
  store.rel x, 1
}
thread {
  store.sc y, 2
  a = load.sc x
}
thread {
  b = load.acq x
  store.sc y, 1
}

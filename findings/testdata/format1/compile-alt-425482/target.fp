thread {
  store.nt x, 1
  store.tso y, 1
}
thread {
  a = load.tso y
  store.nt x, 2
}

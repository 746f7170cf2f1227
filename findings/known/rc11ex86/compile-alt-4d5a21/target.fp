thread {
  store.nt x, 1
  store.tso y, 1
}
thread {
  store.nt y, 2
  store.tso x, 2
}

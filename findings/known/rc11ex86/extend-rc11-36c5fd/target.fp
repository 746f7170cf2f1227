thread {
  unordered {
    a = xchg.rlx x, 1
    store.rlx x, 2
  }
}

arch aarch64
thread {
  store.rlx x, 1
  store.rel y, 1
}
thread {
  loop {
    a = load.rlx.excl y
    _S = store.rlx.excl y, 1
    if _S == 0 {
      break
    }
  }
  loop {
    b = load.rlx.excl y
    _S = store.rlx.excl y, 1
    if _S == 0 {
      break
    }
  }
  c = load.acq y
  d = load.rlx x
}

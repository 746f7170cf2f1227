arch power
object aux1: i32[]
object x: i32[]
init x = 3
thread {
  store.rlx aux1:4, 1
  fence.lwsync
  loop {
    r5 = load.rlx.excl x:4
    if r5 << 32 >> 32 > 2 {
      _exit = 1
      break
    }
    _status = store.rlx.excl x:4, 2
    when _status == 0 {
      _status = r5 & 0
    }
    if _status == 0 {
      _exit = 0
      break
    }
  }
}
thread {
  loop {
    r1_a = load.rlx.excl x:4
    _status = store.rlx.excl x:4, 0
    if _status == 0 {
      break
    }
  }
  if r1_a != r1_a {
  }
  fence.isync
  r1_b = load.rlx aux1:4
}
observe r1_a, r1_b, x

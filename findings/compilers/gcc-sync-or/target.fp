arch aarch64
object aux1: i32[]
object aux2: i32[]
object x: i32[]
thread {
  store.rlx aux1:4, 1
  loop {
    X0 = load.rlx.excl x:4
    X17 = store.rlx.excl x:4, 0
    if X17 == 0 {
      break
    }
  }
  fence.dmb_ish
  r0_c = load.rlx aux2:4
}
thread {
  store.rlx aux2:4, 1
  loop {
    r1_b = load.acq.excl x:4
    _S = store.rel.excl x:4, 0
    if _S == 0 {
      break
    }
  }
  r1_c = load.rlx aux1:4
}
observe r0_c, r1_b, r1_c

arch riscv
object aux1: i32[]
object x: i32[]
thread {
  store.rlx aux1:4, 1
  loop {
    x13 = load.rlx.excl x:4
    x13 = x13 << 32 >> 32
    if x13 != 0 {
      _exit = 1
      break
    }
    x12 = store.rlx.excl x:4, 1
    if x12 == 0 {
      _exit = 0
      break
    }
  }
}
thread {
  r1_a = xchg.acq x:4, 0
  r1_b = load.rlx aux1:4
}
observe r1_a, r1_b

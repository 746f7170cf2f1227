arch riscv
object x: i32[]
init x = -2147483648
thread {
  arg0 = 2147483648
  x10 = arg0
  loop {
    x13 = load.rlx.excl x:4
    x13 = x13 << 32 >> 32
    if x13 != x10 {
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
observe x

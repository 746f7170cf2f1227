arch riscv
object x: i64[]
thread {
  arg0 = 0
  arg1 = 0
  store.rlx x:4, arg1 << 32 >> 32
  store.rlx x@4:4, arg0
}
thread {
  store.rlx x:8, -1
}
observe x

arch riscv
object aux2: i32[]
object x: i32[]
object y: i32[]
thread {
  arg0 = 1
  fence.rw_w
  if arg0 << 32 >> 32 != 0 {
    x10 = load.rlx x:4
    x10 = x10 << 32 >> 32
    store.rlx y:4, x10
  }
  store.rlx aux2:4, 1
}
thread {
  r1_a = load.rlx aux2:4
  fence.r_rw
  if r1_a == 1 {
    store.rlx x:4, 1
  }
}
observe r1_a, y

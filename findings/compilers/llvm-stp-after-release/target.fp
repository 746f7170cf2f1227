arch aarch64
object x: i32[]
object y: i32[]
init y = 1
thread {
  store.rel y:4, 0
  store.rlx x:4, 0
  store.rlx x@4:4, 1
}
thread {
  r1_a = load.acq y:4
  if r1_a == 0 {
    store.rlx x:4, 1
  }
}
observe r1_a, x

object aux1: i32[]
object x: i32
init x = 3
thread {
  store.rlx aux1:4, 1
  v1_4 = fmax.rel x:4, 2
}
thread {
  r1_a = xchg.acq x:4, 0
  r1_b = load.rlx aux1:4
}
observe r1_a, r1_b, x

object aux1: i32[]
object aux2: i32[]
object x: i32
thread {
  store.rlx aux1:4, 1
  v1_1 = fand.sc x:4, 0
  r0_c = load.rlx aux2:4
}
thread {
  store.rlx aux2:4, 1
  r1_b = xchg.sc x:4, 0
  r1_c = load.rlx aux1:4
}
observe r0_c, r1_b, r1_c

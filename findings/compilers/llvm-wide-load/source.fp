object aux1: i32[]
object x: i64[2]
init x = 1
thread {
  store.sc aux1:4, 1
  v1_4, v1_4f1 = load.sc x:16
  ret0 = v1_4
  r0_b = ret0
}
thread {
  store.sc x:16, 0, 0
  r1_b = load.sc aux1:4
}
observe r0_b, r1_b

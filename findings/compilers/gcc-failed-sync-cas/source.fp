object aux1: i32[]
object x: i32
thread {
  store.sc aux1:4, 1
  v1_3 = cas.sc.sc x:4, 1, 1
  v1_3 = v1_3 << 32 >> 32
  ret0 = v1_3 << 32 >> 32
  r0_b = ret0
}
thread {
  store.sc x:4, 1
  r1_b = load.sc aux1:4
}
observe r0_b, r1_b

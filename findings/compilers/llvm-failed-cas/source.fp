object aux1: i32[]
object x: i32
thread {
  store.sc aux1:4, 1
  v1_6 = cas.sc.sc x:4, 1, 0
  v1_6 = v1_6 << 32 >> 32
  if v1_6 == 1 {
  }
  _undefined = (v1_6 == 1 ^ -9223372036854775808) >= -9223372036854775806
  _undefined = v1_6 ^ v1_6
}
thread {
  store.sc x:4, 1
  r1_b = load.sc aux1:4
}
observe r1_b, x

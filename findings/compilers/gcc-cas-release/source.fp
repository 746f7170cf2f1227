object aux1: i32[]
object x: i32
thread {
  store.rlx aux1:4, 1
  v1_6 = cas.rel.rlx x:4, 0, 1
  v1_6 = v1_6 << 32 >> 32
  if v1_6 == 0 {
  }
  _undefined = (v1_6 == 0 ^ -9223372036854775808) >= -9223372036854775806
  _undefined = v1_6 ^ v1_6
}
thread {
  r1_a = xchg.acq x:4, 0
  r1_b = load.rlx aux1:4
}
observe r1_a, r1_b

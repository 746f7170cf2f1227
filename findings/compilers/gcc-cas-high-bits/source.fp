object x: i32
init x = -2147483648
thread {
  arg0 = 2147483648
  v1_10 = cas.rlx.rlx x:4, arg0 << 32 >> 32, 1
  v1_10 = v1_10 << 32 >> 32
  if v1_10 == arg0 << 32 >> 32 {
  }
  _undefined = (v1_10 == arg0 << 32 >> 32 ^ -9223372036854775808) >= -9223372036854775806
  _undefined = v1_10 == arg0 << 32 >> 32 ^ v1_10 == arg0 << 32 >> 32
}
observe x

object x: i8
thread {
  arg0 = 253
  v1_8 = fmax.rlx x:1, arg0 << 56 >> 56
}
observe x

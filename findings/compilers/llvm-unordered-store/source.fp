object x: i32
thread {
  store.unordered x:4, 1
  ret0 = 0
  r0_a = ret0
}
thread {
  store.unordered x:4, 1
  ret0_2 = 0
  r1_a = ret0_2
}
observe r0_a, r1_a

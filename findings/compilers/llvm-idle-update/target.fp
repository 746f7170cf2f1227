object aux1: i32[]
object aux2: i32[]
object x: i32[]
thread {
  store.tso aux1:4, 1
  r0_c = load.tso aux2:4
}
thread {
  store.tso aux2:4, 1
  r1_b = xchg.tso x:4, 0
  r1_c = load.tso aux1:4
}
observe r0_c, r1_b, r1_c

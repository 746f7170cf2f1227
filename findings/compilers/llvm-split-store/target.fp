object x: i64[]
thread {
  arg0 = 0
  arg1 = 0
  store.tso x:4, arg1
  store.tso x@4:4, arg0 & 4294967295
}
thread {
  store.tso x:8, -1
}
observe x

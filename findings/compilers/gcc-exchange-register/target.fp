arch power
object x: i64[]
thread {
  arg0 = 1
  r3 = arg0
  if arg0 != 0 {
    loop {
      r3 = load.rlx.excl x:8
      _status = store.rlx.excl x:8, r3
      when _status == 0 {
        _status = r3 & 0
      }
      if _status == 0 {
        break
      }
    }
  }
  ret0 = r3
  r0_a = ret0
}
observe r0_a, x

arch power
object x: i8[]
thread {
  arg0 = 253
  r3 = arg0 << 32 >> 32
  loop {
    r5 = load.rlx.excl x:1
    _reserved = r5
    r5 = r5 << 56 >> 56
    if r5 << 32 >> 32 > r3 << 32 >> 32 {
      _exit = 1
      break
    }
    _status = store.rlx.excl x:1, r3
    when _status == 0 {
      _status = _reserved & 0
    }
    if _status == 0 {
      _exit = 0
      break
    }
  }
}
observe x

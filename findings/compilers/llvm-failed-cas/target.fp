arch power
object aux1: i32[]
object x: i32[]
thread {
  fence.sync
  store.rlx aux1:4, 1
  r4 = load.rlx.excl x:4
  _reserved = r4
  if r4 << 32 >> 32 == 1 {
    fence.sync
    _status = store.rlx.excl x:4, 0
    when _status == 0 {
      _status = _reserved & 0
    }
    if _status != 0 {
      loop {
        r5 = load.rlx.excl x:4
        _reserved = r5
        if r5 << 32 >> 32 != 1 {
          _exit = 0
          break
        }
        _status = store.rlx.excl x:4, 0
        when _status == 0 {
          _status = _reserved & 0
        }
        if _status == 0 {
          _exit = 1
          break
        }
      }
    }
  }
  fence.lwsync
}
thread {
  fence.sync
  store.rlx x:4, 1
  fence.sync
  r1_b = load.rlx aux1:4
  if r1_b != r1_b {
  }
  fence.isync
}
observe r1_b, x

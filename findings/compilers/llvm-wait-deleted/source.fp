thread {
  _got0 = alloc 16
  _slot_16 = _got0
  if _got0 != 0 {
    v1_9 = _got0
    _undefined = v1_9 >> 52 != 1
    store.na *v1_9:8*2, 0, 0
    loop {
      v1_10 = _slot_16
      _undefined = v1_10 >> 52 != 1
      v1_11, v1_11f1 = load.rlx *v1_10:16
      if (v1_11f1 != 0 ^ (v1_11f1 != 0 ^ v1_11 != 1) & -(v1_11f1 == 0)) == 0 {
        break
      }
    }
    _slot_24 = 0
  } else {
    _slot_24 = 1
  }
  if _slot_24 << 32 >> 32 != 0 {
    if _slot_24 << 32 >> 32 != 1 {
      _undefined = 1
    }
  }
}
observe

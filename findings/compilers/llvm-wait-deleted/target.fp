arch aarch64
thread {
  _undefined = 1
}
observe

extern __int128 x;
unsigned long f(void) {
  __int128 r1 = __atomic_load_n(&x, __ATOMIC_SEQ_CST);
  return r1;
}

void f(void) {
  __int128 *x = __builtin_malloc(16);
  if (!x) return;
  __builtin_memset(x, 0, 16);
  while (__atomic_load_n(x, __ATOMIC_RELAXED) != (__int128)1l) {}
}

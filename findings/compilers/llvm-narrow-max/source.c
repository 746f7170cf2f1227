extern signed char x;
void f(int a1) {
  __atomic_fetch_max(&x, a1, __ATOMIC_RELAXED);
}

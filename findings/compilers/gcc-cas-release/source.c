extern int x;
void f(void) {
  __atomic_compare_exchange_n(&x, &(int){0}, 1, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
}

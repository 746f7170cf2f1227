extern int x;
void f(long a1) {
  __atomic_compare_exchange_n(&x, &(int){a1}, 1, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

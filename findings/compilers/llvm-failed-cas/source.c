extern int x;
void f(void) {
  __atomic_compare_exchange_n(&x, &(int){1}, 0, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

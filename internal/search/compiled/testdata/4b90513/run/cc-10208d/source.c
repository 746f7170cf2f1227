extern int x;
extern int y;

extern int out0_a;
void thread0(void) {
  int a = 0;
  __atomic_store_n(&x, 1, __ATOMIC_RELAXED);
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  a = __atomic_load_n(&y, __ATOMIC_RELAXED);
  out0_a = a;
}

extern int out1_b;
void thread1(void) {
  int b = 0;
  __atomic_store_n(&y, 1, __ATOMIC_SEQ_CST);
  b = __atomic_load_n(&x, __ATOMIC_SEQ_CST);
  out1_b = b;
}

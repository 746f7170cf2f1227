extern int x;
unsigned long f(void) {
  int r1 = __sync_val_compare_and_swap(&x, 1, 1);
  return r1;
}

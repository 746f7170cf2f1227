extern int x[2];
extern int y;
void f(void) {
  x[0] = 0;
  __atomic_store_n(&y, 0, __ATOMIC_RELEASE);
  x[1] = 1;
}

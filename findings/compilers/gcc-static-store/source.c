extern int x;
static int y;
unsigned long get_y(void) {
  int r1 = y;
  return r1;
}
void set_y(int a1) {
  y = a1;
}
__attribute__((noinline)) static void helper(void) {
  __atomic_store_n(&x, 0, __ATOMIC_RELEASE);
  while (__atomic_load_n(&x, __ATOMIC_ACQUIRE) != 1) {}
}
void f(void) {
  y = 1;
  helper();
  y = 0;
}

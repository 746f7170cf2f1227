static int x;
extern int y;
unsigned long get_x(void) {
  int r1 = x;
  return r1;
}
void set_x(int a1) {
  x = a1;
}
__attribute__((noinline)) static void helper(void) {
  __atomic_store_n(&y, 1, __ATOMIC_RELEASE);
  while (__atomic_load_n(&y, __ATOMIC_ACQUIRE) != 0) {}
}
unsigned long f(void) {
  x = 1;
  helper();
  int r1 = x;
  return r1;
}

extern int x;
static int y;
unsigned long get_y(void) {
  int r1 = y;
  return r1;
}
void set_y(int a1) {
  y = a1;
}
__attribute__((noinline)) static void helper(int a1, double a2) {
  __atomic_store_n(&x, 1, __ATOMIC_RELEASE);
}
void f(int a1, double a2) {
  y = (a1 != 0) ? (int)(union { double from; unsigned long to; }){a2}.to : 1;
  helper(a1, a2);
}

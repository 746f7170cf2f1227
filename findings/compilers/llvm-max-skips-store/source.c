extern int x;
void f(void) {
  __atomic_fetch_max(&x, 2, __ATOMIC_RELEASE);
}

extern int x;
void f(void) {
  __atomic_fetch_add(&x, 0, __ATOMIC_ACQ_REL);
}

extern int x;
extern int y;
void f(int a1) {
  int r1 = x;
  __atomic_thread_fence(__ATOMIC_RELEASE);
  if (a1) {
    y = r1;
  }
}

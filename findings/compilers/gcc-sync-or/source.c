extern int x;
void f(void) {
  __sync_fetch_and_and(&x, 0);
}

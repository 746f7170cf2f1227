// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(void);
uint64_t get_y(void);
_Alignas(16) uint32_t x;
uint64_t r1_a, r1_b;

void setup(void) {
  x = 1;
}
void P0(void) {
  f();
}
void P1(void) {
  r1_a = __atomic_load_n(&x, __ATOMIC_ACQUIRE);
  if (r1_a != 0) return;
  r1_b = get_y();
  __atomic_store_n(&x, 1, __ATOMIC_RELEASE);
}

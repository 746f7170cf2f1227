// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(void);
_Alignas(16) uint64_t x;
_Alignas(16) uint32_t y;
uint64_t r1_a;

void setup(void) {
  y = 1;
}
void P0(void) {
  f();
}
void P1(void) {
  r1_a = __atomic_load_n(&y, __ATOMIC_ACQUIRE);
  if (r1_a != 0) return;
  *(uint32_t *)&x = 1;
}

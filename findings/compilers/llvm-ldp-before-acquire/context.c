// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

uint64_t f(void);
_Alignas(16) uint64_t x;
_Alignas(16) uint32_t y;
uint64_t r0_a, r0_b;

void setup(void) {}
void P0(void) {
  r0_a = __atomic_load_n(&y, __ATOMIC_RELAXED);
  if (r0_a != 3) return;
  r0_b = f();
}
void P1(void) {
  *(uint32_t *)&x = 1;
  __atomic_store_n(&y, 3, __ATOMIC_RELEASE);
}

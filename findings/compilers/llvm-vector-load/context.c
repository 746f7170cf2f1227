// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

uint64_t f(void);
_Alignas(16) uint32_t x;
_Alignas(16) uint32_t y;
uint64_t r0_a, r0_b;

void setup(void) {}
void P0(void) {
  r0_a = __atomic_load_n(&x, __ATOMIC_RELAXED);
  if (r0_a != 0x2020202) return;
  r0_b = f();
}
void P1(void) {
  y = 0;
  __atomic_store_n(&x, 0x2020202, __ATOMIC_RELEASE);
}

// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

uint64_t f(void);
void set_x(uint32_t arg0);
_Alignas(16) uint32_t y;
uint64_t r0_a, r1_a;

void setup(void) {}
void P0(void) {
  r0_a = f();
}
void P1(void) {
  r1_a = __atomic_load_n(&y, __ATOMIC_ACQUIRE);
  if (r1_a != 1) return;
  set_x(0);
  __atomic_store_n(&y, 0, __ATOMIC_RELEASE);
}

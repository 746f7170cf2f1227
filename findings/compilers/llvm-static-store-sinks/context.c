// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(uint32_t arg0, double arg1);
uint64_t get_y(void);
_Alignas(16) uint32_t x;
uint64_t r1_a, r1_b;

void setup(void) {}
void P0(void) {
  f(0, 0x0p+00);
}
void P1(void) {
  r1_a = __atomic_load_n(&x, __ATOMIC_ACQUIRE);
  if (r1_a != 1) return;
  r1_b = get_y();
}

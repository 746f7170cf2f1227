// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(float arg0, uint32_t arg1);
_Alignas(16) uint64_t x;

void setup(void) {}
void P0(void) {
  f(0x0p+00, 0);
}
void P1(void) {
  __atomic_store_n(&x, -1, __ATOMIC_RELAXED);
}

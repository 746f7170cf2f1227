// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

uint64_t f(double arg0);
_Alignas(16) uint64_t x;
uint64_t r0_a;

void setup(void) {}
void P0(void) {
  r0_a = f(0x1p-1074);
}

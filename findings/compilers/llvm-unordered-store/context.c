// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

uint64_t f(void);
_Alignas(16) uint32_t x;
uint64_t r0_a, r1_a;

void setup(void) {}
void P0(void) {
  r0_a = f();
}
void P1(void) {
  r1_a = f();
}

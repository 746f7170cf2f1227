// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(uint64_t arg0);
_Alignas(16) uint32_t x;

void setup(void) {
  x = 0x80000000;
}
void P0(void) {
  f(0x80000000);
}

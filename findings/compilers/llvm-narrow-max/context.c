// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(int32_t arg0);
_Alignas(16) uint8_t x;

void setup(void) {}
void P0(void) {
  f(253);
}

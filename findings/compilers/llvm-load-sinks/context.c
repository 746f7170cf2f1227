// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(int32_t arg0);
uint32_t aux2;
_Alignas(16) uint32_t x;
_Alignas(16) uint32_t y;
uint64_t r1_a;

void setup(void) {}
void P0(void) {
  f(1);
  __atomic_store_n(&aux2, 1, __ATOMIC_RELAXED);
}
void P1(void) {
  r1_a = __atomic_load_n(&aux2, __ATOMIC_ACQUIRE);
  if (r1_a != 1) return;
  x = 1;
}

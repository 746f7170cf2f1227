// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

uint64_t f(void);
uint32_t aux1;
_Alignas(16) uint32_t x;
uint64_t r0_b, r1_b;

void setup(void) {}
void P0(void) {
  __atomic_store_n(&aux1, 1, __ATOMIC_SEQ_CST);
  r0_b = f();
}
void P1(void) {
  __atomic_store_n(&x, 1, __ATOMIC_SEQ_CST);
  r1_b = __atomic_load_n(&aux1, __ATOMIC_SEQ_CST);
}

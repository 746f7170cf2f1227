// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(void);
uint32_t aux1;
uint32_t aux2;
_Alignas(16) uint32_t x;
uint64_t r0_c, r1_b, r1_c;

void setup(void) {}
void P0(void) {
  __atomic_store_n(&aux1, 1, __ATOMIC_RELAXED);
  f();
  r0_c = __atomic_load_n(&aux2, __ATOMIC_RELAXED);
}
void P1(void) {
  __atomic_store_n(&aux2, 1, __ATOMIC_RELAXED);
  r1_b = __atomic_exchange_n(&x, 0, __ATOMIC_SEQ_CST);
  r1_c = __atomic_load_n(&aux1, __ATOMIC_RELAXED);
}

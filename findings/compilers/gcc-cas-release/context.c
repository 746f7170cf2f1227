// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(void);
uint32_t aux1;
_Alignas(16) uint32_t x;
uint64_t r1_a, r1_b;

void setup(void) {}
void P0(void) {
  __atomic_store_n(&aux1, 1, __ATOMIC_RELAXED);
  f();
}
void P1(void) {
  r1_a = __atomic_exchange_n(&x, 0, __ATOMIC_ACQUIRE);
  r1_b = __atomic_load_n(&aux1, __ATOMIC_RELAXED);
}

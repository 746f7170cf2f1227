// setup runs first. Then each of P0, P1 and so on runs once, on a thread of its own.
#include <stdint.h>

void f(void);

void setup(void) {}
void P0(void) {
  f();
}

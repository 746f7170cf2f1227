// Atomics that every compiler under test gets right.
#include <stdatomic.h>

int data, word;
atomic_int flag;
volatile int port;

void publish(int n) { data = n; atomic_store_explicit(&flag, 1, memory_order_release); }
int consume(void) { return atomic_load_explicit(&flag, memory_order_acquire) ? data : -1; }
void await(void) { while (!atomic_load_explicit(&flag, memory_order_acquire)) {} }
int taken(void) { data = 1; return __sync_lock_test_and_set(&word, 1); }
int dekker(atomic_int *mine, atomic_int *theirs) { *mine = 1; return *theirs; }
int forwarded(void) { data = 1; data = 2; atomic_thread_fence(memory_order_release); return data; }
int polled(void) { port = 1; port = 1; return port; }
void barrier(void) { data = 1; __asm__ volatile("" ::: "memory"); data = 2; }
#ifdef __x86_64__
void relax(void) { while (!flag) __asm__ volatile("rep; nop" ::: "memory"); }
int swapped(int *p, int n) { __asm__ volatile("xchgl %0, %1" : "+r"(n), "+m"(*p) : : "memory"); return n; }
_Bool claimed(long *p, long old) {
  _Bool same;
  __asm__ volatile("lock cmpxchgq %3, %1" : "=@ccz"(same), "+m"(*p), "+a"(old) : "r"(1L) : "memory");
  return same;
}
#endif

// Some processors update the whole word around a byte, which may be past the end of what was asked for.
char *fresh(void) {
  char *p = __builtin_malloc(1);
  if (p) __atomic_exchange_n(p, 1, __ATOMIC_RELAXED);
  return p;
}
// Power holds a float as a double, and a NaN keeps its bits.
void bits(float f) { __atomic_store_n(&word, (union { float from; int to; }){f}.to, __ATOMIC_RELAXED); }
void classed(float f) { if ((union { float from; int to; }){f}.to == 0) data = 1; }

// Code of one thread that compilers change in ways that C allows.
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

int g;
_Bool ready;
extern const int limit;
int ext(int);
int two(int, int);
int logged(const char *, ...);
void takes(char *) __attribute__((nonnull));

static int twice(int n) { return 2 * n; }
static int apply(int (*f)(int), int n) { return f(n); }
int constant_callback(int n) { return apply(twice, n & 255); }
int guessed_callback(int (*f)(int), int n) { return f == ext ? ext(n) : f(n); }

int wraps_signed(char *p, long n) { return p + n < p; }
int wraps_unsigned(char *p, size_t n) { return p + n < p; }
int from_null(char *p, size_t n) { return p + n == NULL; }
void header(char *p) { takes(p - 16); }

int constant_twice(void) { int a = limit; ext(0); return a == limit; }
static int never_written = 3, never_read;
int statics(int n) { never_read = n; return never_written; }
static __thread int mine;
int local_count(void) { return ++mine; }

int open_operands(void) { return g + ext(0); }
int open_arguments(void) { return two(__atomic_fetch_add(&g, 1, __ATOMIC_RELAXED), __atomic_fetch_add(&g, 1, __ATOMIC_RELAXED)); }
void counted(void) { for (int i = 0; i < 5; i++) ext(i); }
size_t length(const char *s) { size_t n = 0; while (s[n]) n++; return n; }

static const short table[] = {5, 9, 2, 7};
int looked_up(unsigned n) {
  switch (n) {
  case 0: return ext(1);
  case 1: return g;
  case 2: return ext(3) + 1;
  case 3: g = 4; return 0;
  case 4: return 77;
  }
  return table[n & 3];
}

void other_arguments(int n) { if (n) logged("a", n, 2); else logged("b"); }
unsigned hashed_stack(void) { int slot; return (uintptr_t)&slot * 2654435761u >> 20; }
int checked(int n) { if (n < 0) abort(); return n; }
int is_ready(void) { return ready ? 3 : 4; }
static inline int known(int n) { return __builtin_constant_p(n); }
int asks(void) { return known(4); }
static inline size_t room(char *p) { return __builtin_object_size(p, 0); }
char buffer[8];
size_t measures(void) { return room(buffer); }

struct padded { char c; int i; };
struct padded copied(struct padded *p) { struct padded r; r.c = p->c; r.i = p->i; return r; }
void filled(struct padded *p) { *p = (struct padded){1, 2}; }
struct bits { unsigned a : 3, b : 7; char c; };
void field(struct bits *p, unsigned n) { p->b = n; }
int overflows(int n) { return n + 1 > n; }
int after_use(int *p) { int n = *p; return p ? n : -1; }
int restricted(int *restrict p, int *restrict q) { *p = 1; *q = 2; return *p; }
int by_type(int *p, float *q) { *p = 1; *q = 2; return *p; }

// Some targets merge variables into one object, and some tables too.
int first = 3, second = 4;
static int hits, misses;
static const int lows[] = {1, 2}, highs[] = {3, 4};
extern int also_first __attribute__((alias("first")));
int merged(int i) { first++; second++; return hits++ + misses++ + lows[i & 1] + highs[i & 1]; }
int aliased(void) { also_first = 1; first = 2; return also_first; }

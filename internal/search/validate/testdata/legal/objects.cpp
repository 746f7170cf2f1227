// C++ that compilers change in ways that the language allows.
#include <atomic>
#include <new>

struct Padded { char c; int i; };
Padded padded(std::atomic<Padded> &p) { return p.load(std::memory_order_acquire); }

struct Cleared { int n; Cleared() : n(1) {} ~Cleared() { n = 0; } };
void destroy(Cleared *p) { p->~Cleared(); }
void rebuild(Cleared *p) { p->n = 7; new (p) Cleared; }

struct Base { virtual int get() { return 1; } };
struct Last final : Base { int get() override { return 2; } };
int guessed(Base &b) { return b.get(); }
int certain(Last &l) { return static_cast<Base &>(l).get(); }

template <class T> T same(T n) { return n; }
template int same(int);
bool raised(std::atomic<bool> &flag) { return flag.load(std::memory_order_relaxed); }

#define READ_ONCE(x) (*(volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, v) (*(volatile __typeof__(x) *)&(x) = (v))
#define barrier() __asm__ volatile("" ::: "memory")
#if defined(__aarch64__)
#define smp_mb() __asm__ volatile("dmb ish" ::: "memory")
#define smp_rmb() __asm__ volatile("dmb ishld" ::: "memory")
#define smp_wmb() __asm__ volatile("dmb ishst" ::: "memory")
#define load_acquire(p) ({ int v; __asm__ volatile("ldar %w0, %1" : "=r"(v) : "Q"(*p) : "memory"); v; })
#define store_release(p, v) __asm__ volatile("stlr %w1, %0" : "=Q"(*p) : "rZ"(v) : "memory")
#else
#if defined(__riscv)
#define smp_mb() __asm__ volatile("fence rw,rw" ::: "memory")
#define smp_rmb() __asm__ volatile("fence r,r" ::: "memory")
#define smp_wmb() __asm__ volatile("fence w,w" ::: "memory")
#elif defined(__powerpc__)
#define smp_mb() __asm__ volatile("sync" ::: "memory")
#define smp_rmb() __asm__ volatile("lwsync" ::: "memory")
#define smp_wmb() __asm__ volatile("lwsync" ::: "memory")
#else
#define smp_mb() __asm__ volatile("lock; addl $0,-4(%%rsp)" ::: "memory", "cc")
#define smp_rmb() barrier()
#define smp_wmb() barrier()
#endif
#define load_acquire(p) __atomic_load_n(p, __ATOMIC_ACQUIRE)
#define store_release(p, v) __atomic_store_n(p, v, __ATOMIC_RELEASE)
#endif
#define HIDE(v) __asm__("" : "=r"(v) : "0"(v))

struct node { int key, value; };
extern int x, y, z, table[4], fallback, *cur;
extern struct node *head;

int lost_address_by_comparing(void) { int *p = READ_ONCE(cur); return p == &fallback ? READ_ONCE(*p) : -1; }
int lost_address_by_cancelling(void) { int r = READ_ONCE(x); return r + 2 * READ_ONCE(table[r - r]); }
int lost_address_of_an_index(void) { int r = READ_ONCE(x); return r == 2 ? READ_ONCE(table[r]) : -1; }
int lost_data(void) { int r = READ_ONCE(x); WRITE_ONCE(y, r * 0 + 1); return r; }
int lost_control_to_equal_arms(void) { int r = READ_ONCE(x); if (r) WRITE_ONCE(y, 1); else WRITE_ONCE(y, 1); return r; }
int lost_control_to_a_sure_test(void) { unsigned r = READ_ONCE(x); if (r % 1 == 0) WRITE_ONCE(y, 1); return r; }

int kept_address(void) { return READ_ONCE(*READ_ONCE(cur)); }
int kept_address_of_a_plain_read(void) { struct node *n = READ_ONCE(head); return n ? n->value : -1; }
int kept_address_by_hiding(void) { int *p = READ_ONCE(cur), *q = p; HIDE(q); return q == &fallback ? READ_ONCE(*p) : -1; }
int kept_address_that_cancels(void) { long r = READ_ONCE(x), s = r; HIDE(s); return r + 2 * READ_ONCE(table[r ^ s]); }
void kept_data(void) { WRITE_ONCE(y, READ_ONCE(x) + 1); }
void kept_control(void) { if (READ_ONCE(x)) WRITE_ONCE(y, 1); }
void kept_control_of_a_choice(void) { if (READ_ONCE(x)) WRITE_ONCE(y, 1); else WRITE_ONCE(y, 2); }
void kept_by_nothing_after_the_if(void) { if (READ_ONCE(x)) WRITE_ONCE(z, 1); WRITE_ONCE(y, 1); }
int kept_by_a_read_barrier(void) { int r = READ_ONCE(x); smp_rmb(); return r + 2 * READ_ONCE(table[r - r]); }
void kept_by_a_write_barrier(void) { WRITE_ONCE(x, 1); smp_wmb(); WRITE_ONCE(y, 1); }
int kept_by_a_full_barrier(void) { WRITE_ONCE(x, 1); smp_mb(); return READ_ONCE(y); }
int kept_by_an_acquire(void) { int r = load_acquire(&x); return r + 2 * READ_ONCE(table[r - r]); }
void kept_by_a_release(void) { z = 1; store_release(&x, 1); }

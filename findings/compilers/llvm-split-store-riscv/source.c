extern long x;
void f(float a1, int a2) {
  __atomic_store_n(&x, ((unsigned long)(union { float from; unsigned to; }){a1}.to << 32) | (unsigned long)(unsigned)a2, __ATOMIC_RELAXED);
}

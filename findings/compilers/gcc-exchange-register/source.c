extern long x;
unsigned long f(double a1) {
  unsigned long sum = 0;
  if ((union { double from; unsigned long to; }){a1}.to != 0ul) {
    long r1 = __atomic_exchange_n(&x, (union { double from; unsigned long to; }){a1}.to, __ATOMIC_RELAXED);
    sum += r1;
  }
  return sum;
}

/* A block divided by one number, through its reciprocal, with the bits that division gives. It needs FMA.

   The reciprocal in two parts gives a quotient within an ulp. One correction by the exact remainder then rounds it
   correctly (Markstein's theorem), unless something overflows or underflows. */

#define MODERATE_DIVISOR 0x1p250 /* with a moderate dividend, every product is then a normal number */

/* Sets the bit after the sign if 2^-511 <= |v| < 2^513, which is when the exponent's first two bits differ. */
#define MODERATE(v) ((Bits)(v) + (1ULL << 61))

TARGET static void NAME(div_by_reciprocal)(int n, double *out, const double *pa, const double *pb) {
    const double divisor = *pb;
    int first = 0;
    if (n >= 2 * GROUP * WIDTH && fabs(divisor) < MODERATE_DIVISOR && fabs(divisor) > 1 / MODERATE_DIVISOR) {
        const Vector b = SPREAD(divisor), high = SPREAD(1 / divisor), low = FMA(-b, high, 1) * high;
        for (; first + GROUP * WIDTH <= n; first += GROUP * WIDTH) {
            Vector a[GROUP];
            Bits moderate = ~(Bits){0};
            EACH_OF_GROUP a[j] = AT(pa + i), moderate &= MODERATE(a[j]);
            if (__builtin_expect(SIGNS(~moderate << 1), 0)) {
                EACH_OF_GROUP AT(out + i) = a[j] / b;
                continue;
            }
            EACH_OF_GROUP {
                Vector q = FMA(a[j], high, a[j] * low);
                AT(out + i) = FMA(FMA(-q, b, a[j]), high, q);
            }
        }
    }
    if (first < n) NAME(div_bs)(n - first, out + first, pa + first, &divisor);
}

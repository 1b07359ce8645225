/* What the vector functions share: bits, polynomials, sums and products with their errors, and the loop over a block.

   A function f has two forms. NAME(f)(a, b, &unusual) is right for ordinary arguments, and sets the sign bit of
   `unusual` in the other lanes. NAME(any_f)(a, b) is right for all, and gives the same bits in the ordinary lanes, so
   that no result depends on its neighbours. For the same reason a product that is added to something is always written
   as FMA: a compiler left to fuse them might choose differently in two copies of the code. */
#ifndef NLP_FUNCTION_TOOLS_H
#define NLP_FUNCTION_TOOLS_H

#include <float.h>
#include "coefficients.h"

#define SIGN_BIT (1ULL << 63)
#define EXPONENT_BITS (0xfffULL << 52)
#define BITS_OF(x) ((Bits)SPREAD(x))
#define MAGNITUDE(v) ((Vector)((Bits)(v) & ~SIGN_BIT))
/* v, negated where the sign bit of `flags` is set */
#define FLIP(v, flags) ((Vector)((Bits)(v) ^ ((Bits)(flags) & SIGN_BIT)))
/* Adding this rounds a number below 2^51 to an integer, and leaves that integer in the sum's low bits. */
#define ROUNDER 0x1.8p52

/* Flags in the sign bit, which a NaN raises too. Positive doubles are ordered as their bits are. */
#define BEYOND(limit, v) (BITS_OF(limit) - (Bits)MAGNITUDE(v))
#define OUTSIDE(least, most, v) (((Bits)(v) - BITS_OF(least)) | (BITS_OF(most) - (Bits)(v)))

#define UNROLLED _Pragma("GCC unroll 16")
#define POLYNOMIAL(x, c) NAME(polynomial)(x, c, sizeof(c) / sizeof(double))
#define OUT_OF_LINE TARGET static __attribute__((noinline))

/* A kernel takes this many vectors at a time: one alone would leave the processor waiting for its own results. */
#ifndef GROUP
#define GROUP 4
#endif
#ifndef INTERLEAVED
#if defined(__clang__)
#define INTERLEAVED
#else
#define INTERLEAVED __attribute__((optimize("schedule-insns", "sched-pressure")))
#endif
#endif

/* The kernel of f, whose operands at row i are `left` and `right`. */
#define KERNEL(name, f, prepare, left, right) \
    TARGET INTERLEAVED static void NAME(name)(int n, double *out, const double *pa, const double *pb) { \
        int first = 0; \
        prepare; \
        for (; first + GROUP * WIDTH <= n; first += GROUP * WIDTH) { \
            const int half = 0; \
            Vector results[GROUP]; \
            Bits unusual = {0}; \
            UNROLLED for (int j = 0, i = first; j < GROUP; j++, i += WIDTH) results[j] = NAME(f)(left, right, &unusual); \
            if (__builtin_expect(SIGNS(unusual), 0)) \
                for (int i = first; i < first + GROUP * WIDTH; i += WIDTH) AT(out + i) = NAME(any_##f)(left, right); \
            else \
                UNROLLED for (int j = 0; j < GROUP; j++) AT(out + first + j * WIDTH) = results[j]; \
        } \
        for (int i = first; i < n; i += WIDTH) { \
            const int half = WIDTH > LANES && i + WIDTH > n; \
            STORE(out, NAME(any_##f)(left, right)); \
        } \
    }
#define STORE(p, v) NAME(store)((p) + i, v, half)
#define UNARY_KERNEL(f) KERNEL(f##_b, f, (void)pb, LOAD(pa), SPREAD(0))
#define BINARY_KERNELS(f) \
    KERNEL(f##_bb, f, , LOAD(pa), LOAD(pb)) \
    KERNEL(f##_sb, f, const Vector a = SPREAD(*pa), a, LOAD(pb)) \
    KERNEL(f##_bs, f, const Vector b = SPREAD(*pb), LOAD(pa), b)

/* Defines any_f for a function that leaves its unusual lanes to libm. */
#define OTHERWISE_LIBM(f, op) \
    OUT_OF_LINE Vector NAME(any_##f)(Vector a, Vector b) { \
        Bits unusual = {0}; \
        Vector result = NAME(f)(a, b, &unusual); \
        return NAME(by_libm)(op, unusual, result, a, b); \
    }

static __attribute__((noinline)) double one_by_libm(int op, double a, double b) { return apply_op(op, a, b); }

#endif

INLINE void NAME(store)(double *p, Vector v, int half) {
    if (half) NAME(store_half)(p, v);
    else AT(p) = v;
}

OUT_OF_LINE Vector NAME(replace_lanes)(int op, int lanes, Vector result, Vector a, Vector b) {
    for (; lanes; lanes &= lanes - 1) {
        int j = __builtin_ctz(lanes);
        result[j] = one_by_libm(op, a[j], b[j]);
    }
    return result;
}

/* The result, with libm's value in the flagged lanes. */
INLINE Vector NAME(by_libm)(int op, Bits flags, Vector result, Vector a, Vector b) {
    return SIGNS(flags) ? NAME(replace_lanes)(op, SIGNS(flags), result, a, b) : result;
}

/* The sum of terms[i] x^i by Estrin's scheme, for up to 16 terms, which are destroyed. */
INLINE Vector NAME(estrin)(Vector x, Vector *terms, const int count) {
    UNROLLED for (int level = 0; level < 4; level++, x *= x)
        UNROLLED for (int i = 0; i < 16; i += 2)
            if ((i + 1) << level < count) terms[i << level] = FMA(terms[(i + 1) << level], x, terms[i << level]);
    return terms[0];
}

INLINE Vector NAME(polynomial)(Vector x, const double *coefficients, const int count) {
    Vector terms[16];
    UNROLLED for (int i = 0; i < 16; i++) terms[i] = SPREAD(i < count ? coefficients[i] : 0);
    return NAME(estrin)(x, terms, count);
}

/* a + b and its rounding error, where a is zero or its exponent is not the smaller (Dekker's Fast2Sum). */
INLINE Pair NAME(sum_pair)(Vector a, Vector b) {
    Vector sum = a + b;
    return (Pair){sum, (a - sum) + b};
}

/* a * b - c, for a c within a few ulp of the product: exact with FMA, and otherwise to 2^-76 c. */
INLINE Vector NAME(product_less)(Vector a, Vector b, Vector c) {
#if FUSED
    return FMA(a, b, -c);
#else
    Vector a_high = (Vector)((Bits)a & (~0ULL << 27)), b_high = (Vector)((Bits)b & (~0ULL << 27));
    return ((a_high * b_high - c) + a_high * (b - b_high)) + (a - a_high) * b;
#endif
}

INLINE Pair NAME(product_pair)(Vector a, Vector b) {
    Vector product = a * b;
    return (Pair){product, NAME(product_less)(a, b, product)};
}

/* a / b with little more than one rounding. */
INLINE Vector NAME(quotient)(Pair a, Pair b) {
    Vector inverse = 1 / b.high, q = a.high * inverse;
    return FMA(FMA(-q, b.low, a.low) - NAME(product_less)(q, b.high, a.high), inverse, q);
}

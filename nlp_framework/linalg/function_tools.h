/* What the vector functions share: bits, polynomials, sums and products with their errors, and the loop over a block.

   A function f has two forms. NAME(f)(a, b, &unusual) is right for ordinary arguments, and sets the sign bit of
   `unusual` in the other lanes. NAME(any_f)(a, b) is right for all, and gives the same bits in the ordinary lanes, so
   that no result depends on its neighbours. For the same reason a product that is added to something is always written
   as FMA, unless it is exact: a compiler left to fuse them might choose differently in two copies of the code. */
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

/* v, cut so that FMA multiplies two such numbers exactly */
#define SHORT(v) ((Vector)((Bits)(v) & (FUSED ? ~0ULL : ~0ULL << 27)))

#define UNROLLED _Pragma("GCC unroll 16")
#define POLYNOMIAL(x, c) NAME(polynomial)(x, c, sizeof(c) / sizeof(double))
#define OUT_OF_LINE TARGET static __attribute__((noinline))

/* A kernel takes this many vectors at a time: one alone would leave the processor waiting for its own results.
   GCC interleaves their instructions only when asked. */
#define GROUP 4
#define EACH_OF_GROUP UNROLLED for (int j = 0, i = first; j < GROUP; j++, i += WIDTH)
#if defined(__clang__)
#define INTERLEAVED
#else
#define INTERLEAVED __attribute__((optimize("schedule-insns", "sched-pressure")))
#endif

/* The kernel of f, whose operands at row i are `left` and `right`. With `flags_first` the first call serves only for
   its flags, and the compiler drops the rest of it. That does not pay for pow, whose flags come late. */
#define KERNEL(name, f, flags_first, prepare, left, right) \
    TARGET INTERLEAVED static void NAME(name)(int n, double *out, const double *pa, const double *pb) { \
        int first = 0; \
        prepare; \
        for (; first + GROUP * WIDTH <= n; first += GROUP * WIDTH) { \
            const int half = 0; \
            Vector lefts[GROUP], rights[GROUP], results[GROUP]; \
            Bits unusual = {0}; \
            EACH_OF_GROUP results[j] = NAME(f)(lefts[j] = left, rights[j] = right, &unusual); \
            if (__builtin_expect(SIGNS(unusual), 0)) \
                for (int i = first; i < first + GROUP * WIDTH; i += WIDTH) AT(out + i) = NAME(any_##f)(left, right); \
            else if (flags_first) { EACH_OF_GROUP AT(out + i) = NAME(f)(lefts[j], rights[j], &unusual); } \
            else { EACH_OF_GROUP AT(out + i) = results[j]; } \
        } \
        for (int i = first; i < n; i += WIDTH) { \
            const int half = WIDTH > LANES && i + WIDTH > n; \
            Bits unusual = {0}; \
            Vector result = NAME(f)(left, right, &unusual); \
            if (__builtin_expect(SIGNS(unusual), 0)) result = NAME(any_##f)(left, right); \
            NAME(store)(out + i, result, half); \
        } \
    }
#define UNARY_KERNEL(f) KERNEL(f##_b, f, 1, (void)pb, LOAD(pa), SPREAD(0))
#define BINARY_KERNELS(f) \
    KERNEL(f##_bb, f, 0, , LOAD(pa), LOAD(pb)) \
    KERNEL(f##_sb, f, 0, const Vector a = SPREAD(*pa), a, LOAD(pb)) \
    KERNEL(f##_bs, f, 0, const Vector b = SPREAD(*pb), LOAD(pa), b)

/* Defines any_f for a function that leaves its unusual lanes to libm. */
#define OTHERWISE_LIBM(f, op) \
    OUT_OF_LINE Vector NAME(any_##f)(Vector a, Vector b) { \
        Bits unusual = {0}; \
        Vector result = NAME(f)(a, b, &unusual); \
        return NAME(by_libm)(op, unusual, result, a, b); \
    }

static __attribute__((noinline)) double one_by_libm(int op, double a, double b) { return apply_op(op, a, b); }

#endif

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

/* a * b - c, with an error of 2^-76 c besides the rounding of the result. */
INLINE Vector NAME(product_less)(Vector a, Vector b, Vector c) {
    if (FUSED) return FMA(a, b, -c);
    return ((SHORT(a) * SHORT(b) - c) + SHORT(a) * (b - SHORT(b))) + (a - SHORT(a)) * b;
}

INLINE Pair NAME(product_pair)(Vector a, Vector b) {
    Vector product = a * b;
    return (Pair){product, NAME(product_less)(a, b, product)};
}

/* a / b with little more than one rounding, given `below`, which is b to a few ulp. */
INLINE Vector NAME(quotient)(Pair a, Pair b, Vector below) {
    Vector inverse = 1 / below, q = (a.high + a.low) * inverse;
    return FMA(FMA(-q, b.low, a.low) - NAME(product_less)(q, b.high, a.high), inverse, q);
}

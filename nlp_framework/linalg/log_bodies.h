/* The logarithms and pow, from log(z / c) = 2 atanh((z - c) / (z + c)). */

#define ROOT_HALF 0.7071067811865476
#define NOT_POSITIVE_NORMAL(x) OUTSIDE(DBL_MIN, DBL_MAX, x)
/* An integer below 2^52 as a double, less `bias`. Only AVX-512 has an instruction for it. */
#define TO_DOUBLE(bits, bias) ((Vector)((bits) | BITS_OF(0x1p52)) - (0x1p52 + (bias)))

/* x = 2^k (1 + f), with 1 + f between the roots of 1/2 and 2, and log(1 + f) = f + s t. Since 2s = f - s f for
   s = f / (2 + f), the exact f leads, and the rounding of s touches only a correction. */
typedef struct { Vector k, f, s, t; } NAME(Logarithm);

INLINE NAME(Logarithm) NAME(logarithm)(Vector x, Bits *unusual) {
    Bits moved = (Bits)x + (BITS_OF(1) - BITS_OF(ROOT_HALF));
    Vector z = (Vector)((moved & ~EXPONENT_BITS) + BITS_OF(ROOT_HALF)), f = z - 1, s = f / (z + 1), square = s * s;
    *unusual |= NOT_POSITIVE_NORMAL(x);
    return (NAME(Logarithm)){TO_DOUBLE(moved >> 52, 1023), f, s, FMA(square, POLYNOMIAL(square, LOG), -f)};
}

INLINE Vector NAME(log)(Vector x, Vector unused, Bits *unusual) {
    NAME(Logarithm) l = NAME(logarithm)(x, unusual);
    return FMA(l.k, LN2[0], l.f) + FMA(l.s, l.t, l.k * LN2[1]);
}

INLINE Vector NAME(log1p)(Vector x, Vector unused, Bits *unusual) {
    Pair sum = NAME(sum_pair)(SPREAD(1), x); /* exact for a larger x too, as long as the 1 matters */
    NAME(Logarithm) l = NAME(logarithm)(sum.high, unusual);
    return FLIP(MAGNITUDE(FMA(l.k, LN2[0], l.f) + FMA(l.s, l.t, FMA(l.k, LN2[1], sum.low / sum.high))), x);
}

INLINE Vector NAME(log10)(Vector x, Vector unused, Bits *unusual) {
    NAME(Logarithm) l = NAME(logarithm)(x, unusual);
    Vector rest = FMA(SHORT(l.f), INVERSE_LN10[1], l.k * LOG10_2[1]);
    rest = FMA(FMA(l.s, l.t, l.f - SHORT(l.f)), INVERSE_LN10[0] + INVERSE_LN10[1], rest);
    return FMA(l.k, LOG10_2[0], FMA(SHORT(l.f), INVERSE_LN10[0], rest));
}

/* Zeros are common in data, and negative arguments in a solver's trials, so neither waits for libm. */
#define LOGARITHM(f, op, pole) \
    OUT_OF_LINE Vector NAME(any_##f)(Vector x, Vector unused) { \
        Bits unusual = {0}; \
        Vector result = CHOOSE(x > pole, NAME(f)(x, x, &unusual), CHOOSE(x == pole, SPREAD(-INFINITY), SPREAD(NAN))); \
        return NAME(by_libm)(op, unusual & (Bits)(x > pole), result, x, x); \
    }
LOGARITHM(log, OP_LOG, 0)
LOGARITHM(log10, OP_LOG10, 0)
LOGARITHM(log1p, OP_LOG1P, -1)

/* log x to 2^-64 of itself, for x = 2^k z with z within 1/32 of c = 1 + j/16. The high part is short. */
INLINE Pair NAME(long_log)(Vector x) {
    Bits moved = (Bits)x + (1ULL << 47), index = moved >> 48;
    Vector steps = TO_DOUBLE(index, 16 * 1023); /* 16 k + j */
    Vector z = (Vector)((Bits)x + BITS_OF(1) - (moved & EXPONENT_BITS));
    Vector c = (Vector)((moved & (15ULL << 48)) | BITS_OF(1));
    Vector difference = z - c, above = difference + difference, below = z + c, inverse = 1 / below;
    Vector s = above * inverse, square = s * s;
    Vector excess = FMA(SHORT(s), (c - SHORT(below)) + z, FMA(SHORT(s), SHORT(below), -above));
    Pair table = LOOK_UP(LOGARITHMS, 16, index);
    Vector head = FMA(steps, LN2[0] / 16, table.high); /* exact */
    Vector tail = FMA(-excess, inverse, FMA(steps, LN2[1] / 16, table.low));
    tail = FMA(s * square, POLYNOMIAL(square, LONG_LOG), tail);
    Vector high = SHORT(head + (SHORT(s) + tail));
    return (Pair){high, ((head - high) + SHORT(s)) + tail};
}

/* y log x. Its absolute error is pow's relative one, and it reaches 745: hence the long logarithm. */
INLINE Pair NAME(log_of_power)(Vector x, Vector y) {
    Pair log = NAME(long_log)(x);
    Vector high = SHORT(y) * log.high;
    if (FUSED) return (Pair){high, FMA(y, log.low, FMA(y, log.high, -high))};
    return (Pair){high, y * log.low + (y - SHORT(y)) * log.high};
}

INLINE Vector NAME(pow)(Vector x, Vector y, Bits *unusual) {
    Pair log = NAME(log_of_power)(x, y);
    *unusual |= NOT_POSITIVE_NORMAL(x);
    return NAME(exp_of_sum)(log.high, &log.low, unusual);
}

/* Also for zero and negative bases, and results out of range. */
OUT_OF_LINE Vector NAME(any_pow)(Vector x, Vector y) {
    Vector size = MAGNITUDE(x), rounded = MAGNITUDE(y) + 0x1p52;
    Pair log = NAME(log_of_power)(size, y);
    Bits zero = (Bits)(x == 0), whole = (Bits)(rounded - 0x1p52 == MAGNITUDE(y));
    Vector of_zero = CHOOSE(y == 0, SPREAD(1), KEEP(y < 0, SPREAD(INFINITY)));
    Vector result = CHOOSE(zero, of_zero, NAME(any_exp_of_sum)(log.high, &log.low));
    result = FLIP(result, (Bits)x & whole & ((Bits)rounded << 63));
    result = CHOOSE((Bits)(x < 0) & ~whole, SPREAD(NAN), result);
    Bits rare = (NOT_POSITIVE_NORMAL(size) & ~zero) | BEYOND(DBL_MAX, y) | ((Bits)x & BEYOND(0x1p51, y));
    return NAME(by_libm)(OP_POW, rare, result, x, y);
}

/* exp by Tang's table method, and expm1 and the hyperbolic functions. */

/* AVX-512 holds a small table in registers. The others load from a larger one, and need a shorter polynomial. */
#undef STEP_BITS
#undef EXP_TERMS
#undef POWERS_OF_TWO
#if WIDTH == 8
#define STEP_BITS 4
#define EXP_TERMS EXP_16
#define POWERS_OF_TWO POWERS_OF_TWO_16
#else
#define STEP_BITS 8
#define EXP_TERMS EXP_256
#define POWERS_OF_TWO POWERS_OF_TWO_256
#endif
#define STEPS (1 << STEP_BITS)

#define EXP_NORMAL 708.0    /* up to here in magnitude, exp is a normal number */
#define EXP_ZERO (-746.0)   /* from here it is zero, */
#define EXP_INFINITE 710.0  /* and from here infinite */
#define EXP_NEGLIGIBLE 40.0 /* exp(-40) is lost beside 1 */

/* 2^exponent * power * (1 + excess), with the exponent in a double's place for it. */
typedef struct { Bits exponent; Vector power, excess; } NAME(Exponential);

/* exp(x + low) = 2^(k / STEPS) exp r, with |r| <= ln 2 / (2 STEPS). */
INLINE NAME(Exponential) NAME(exponential)(Vector x, const Vector *low) {
    Vector rounded = FMA(x, STEPS * INVERSE_LN2[0], ROUNDER), k = rounded - ROUNDER;
    Vector r = FMA(k, -LN2[0] / STEPS, x);
    if (low) r += FMA(k, -LN2[1] / STEPS, *low);
    else r = FMA(k, -LN2[1] / STEPS, r);
    Pair power = LOOK_UP(POWERS_OF_TWO, STEPS, (Bits)rounded);
    Vector excess = FMA(r * r, POLYNOMIAL(r, EXP_TERMS), r + power.low);
    return (NAME(Exponential)){(Bits)rounded >> STEP_BITS << 52, power.high, excess};
}

/* v * 2^exponent, which may overflow, or underflow where `falls` has its sign bit set. A subnormal result is read off
   the bits of 1 + v, because arithmetic that makes one stalls many processors. */
INLINE Vector NAME(scale_anywhere)(Vector v, Bits exponent, Vector falls) {
    const unsigned long long lift = 1022ULL << 52;
    Bits scaled = (Bits)v + exponent;
    Vector half = (Vector)(scaled - (1ULL << 52)), lifted = (Vector)(scaled + lift);
    Vector small = CHOOSE(lifted < 1, (Bits)(lifted + 1) - BITS_OF(1), scaled);
    half = BY_SIGN(falls, SPREAD(1), half);
    return BY_SIGN(falls, small, half + half);
}

INLINE Vector NAME(exp_of_sum)(Vector x, const Vector *low, Bits *unusual) {
    NAME(Exponential) e = NAME(exponential)(x, low);
    *unusual |= BEYOND(EXP_NORMAL, x);
    return (Vector)((Bits)FMA(e.power, e.excess, e.power) + e.exponent);
}

INLINE Vector NAME(any_exp_of_sum)(Vector x, const Vector *low) {
    Vector within = AT_LEAST(EXP_ZERO, AT_MOST(EXP_INFINITE, x)), kept = {0};
    if (low) kept = KEEP(within == x, *low);
    NAME(Exponential) e = NAME(exponential)(within, low ? &kept : NULL);
    return CHOOSE(x == x, NAME(scale_anywhere)(FMA(e.power, e.excess, e.power), e.exponent, x), x);
}

INLINE Vector NAME(exp)(Vector x, Vector unused, Bits *unusual) { return NAME(exp_of_sum)(x, NULL, unusual); }

INLINE Vector NAME(any_exp)(Vector x, Vector unused) {
    if (!SIGNS(~(x < EXP_ZERO))) return SPREAD(0); /* most of a narrow peak's rows */
    return NAME(any_exp_of_sum)(x, NULL);
}

/* exp x = 2^k (1 + r + odd + even), where r is exact, r + odd is a sinh and 1 + even a cosh. With no table there is no
   rounded power for a subtraction to expose. */
typedef struct { Bits exponent; Vector r, odd, even; } NAME(Series);

INLINE NAME(Series) NAME(series)(Vector x) {
    Vector rounded = FMA(x, INVERSE_LN2[0], ROUNDER), k = rounded - ROUNDER;
    Vector head = FMA(k, -LN2[0], x), r = FMA(k, -LN2[1], head), square = r * r;
    Vector odd = FMA(r * square, POLYNOMIAL(square, SINH), k * -LN2[1]);
    return (NAME(Series)){(Bits)rounded << 52, head, odd, square * POLYNOMIAL(square, COSH)};
}

/* exp x - 1, as a sum whose second part may be a fifth of the first. */
INLINE Pair NAME(expm1_parts)(Vector x) {
    NAME(Series) s = NAME(series)(x);
    Vector power = (Vector)(BITS_OF(1) + s.exponent), less_one = power - 1, head = FMA(power, s.r, less_one);
    return (Pair){head, FMA(power, s.even, FMA(power, s.odd, FMA(power, s.r, less_one - head)))};
}

INLINE Vector NAME(expm1)(Vector x, Vector unused, Bits *unusual) {
    Vector within = AT_LEAST(-EXP_NEGLIGIBLE, x);
    Pair e = NAME(expm1_parts)(within);
    *unusual |= BEYOND(EXP_NORMAL, within);
    return FLIP(MAGNITUDE(e.high + e.low), x);
}

/* tanh x = e / (e + 2), with e = exp 2x - 1. */
INLINE Vector NAME(tanh)(Vector x, Vector unused, Bits *unusual) {
    Pair e = NAME(expm1_parts)(AT_MOST(EXP_NEGLIGIBLE, MAGNITUDE(x + x)));
    Pair below = NAME(sum_pair)(SPREAD(2), e.high); /* exact for a larger e too, as long as the 2 matters */
    return FLIP(NAME(quotient)(e, (Pair){below.high, below.low + e.low}, below.high + e.low), x);
}

/* (exp x + sign exp -x) / 2 for x >= 0, by the addition theorem for k ln 2 + r. */
INLINE Vector NAME(hyperbolic)(Vector x, double sign, Bits *unusual) {
    NAME(Series) s = NAME(series)(x);
    Vector up = (Vector)(BITS_OF(0.5) + s.exponent), down = (Vector)(BITS_OF(0.5 * sign) - s.exponent);
    Vector same = up + down, other = up - down, head = FMA(other, s.r, same);
    *unusual |= BEYOND(EXP_NORMAL, x);
    return head + FMA(same, s.even, FMA(other, s.odd, FMA(other, s.r, same - head)));
}

INLINE Vector NAME(sinh)(Vector x, Vector unused, Bits *unusual) {
    return FLIP(NAME(hyperbolic)(MAGNITUDE(x), -1, unusual), x);
}

INLINE Vector NAME(cosh)(Vector x, Vector unused, Bits *unusual) { return NAME(hyperbolic)(MAGNITUDE(x), 1, unusual); }

OTHERWISE_LIBM(expm1, OP_EXPM1)
OTHERWISE_LIBM(tanh, OP_TANH)
OTHERWISE_LIBM(sinh, OP_SINH)
OTHERWISE_LIBM(cosh, OP_COSH)

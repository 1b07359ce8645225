/* The circular functions, after Cody and Waite's reduction by multiples of pi/2, and their inverses. */

#define SHORT_REACH 0x1p24 /* multiples of HALF_PI_SHORT are exact up to here */
#define FUSED_REACH 0x1p30 /* beyond it the second rounding of the reduction with FMA would show */

/* x - k pi/2. The first two steps are exact, and the third keeps its error. */
INLINE Pair NAME(reduce)(Vector x, Vector k) {
    Vector exact = FMA(k, -HALF_PI_SHORT[1], FMA(k, -HALF_PI_SHORT[0], x)), r = FMA(k, -HALF_PI_SHORT[2], exact);
    return NAME(sum_pair)(r, FMA(k, -HALF_PI_SHORT[3], FMA(k, -HALF_PI_SHORT[2], exact - r)));
}

/* The sine in `high` and the cosine in `low`. */
INLINE Pair NAME(sine_and_cosine)(Vector x, Bits *unusual) {
    Vector size = MAGNITUDE(x), rounded = FMA(size, INVERSE_HALF_PI[0], ROUNDER), k = rounded - ROUNDER;
#if FUSED
    Vector r = FMA(k, -HALF_PI[2], FMA(k, -HALF_PI[1], FMA(k, -HALF_PI[0], size)));
#else
    Vector r = NAME(reduce)(size, k).high;
#endif
    Vector square = r * r, sine = FMA(r * square, POLYNOMIAL(square, SIN), r);
    Vector cosine = FMA(square, FMA(square, POLYNOMIAL(square, COS), -0.5), 1);
    Bits odd = (Bits)rounded << 63, opposite = (Bits)rounded << 62;
    *unusual |= BEYOND(FUSED ? FUSED_REACH : SHORT_REACH, x);
    return (Pair){FLIP(BY_SIGN(odd, cosine, sine), opposite ^ (Bits)x),
                  FLIP(BY_SIGN(odd, sine, cosine), opposite ^ odd)};
}

INLINE Vector NAME(sin)(Vector x, Vector unused, Bits *unusual) { return NAME(sine_and_cosine)(x, unusual).high; }
INLINE Vector NAME(cos)(Vector x, Vector unused, Bits *unusual) { return NAME(sine_and_cosine)(x, unusual).low; }

OUT_OF_LINE void NAME(any_sincos)(double *sines, double *cosines, Vector x, int half) {
    Bits unusual = {0};
    Pair both = NAME(sine_and_cosine)(x, &unusual);
    NAME(store)(sines, NAME(by_libm)(OP_SIN, unusual, both.high, x, x), half);
    NAME(store)(cosines, NAME(by_libm)(OP_COS, unusual, both.low, x, x), half);
}

TARGET INTERLEAVED static void NAME(sincos)(int n, double *sines, double *cosines, const double *a) {
    int first = 0;
    for (; first + GROUP * WIDTH <= n; first += GROUP * WIDTH) {
        Vector x[GROUP];
        Bits unusual = {0};
        EACH_OF_GROUP NAME(sine_and_cosine)(x[j] = AT(a + i), &unusual); /* for the flags alone */
        if (__builtin_expect(SIGNS(unusual), 0)) {
            EACH_OF_GROUP NAME(any_sincos)(sines + i, cosines + i, x[j], 0);
            continue;
        }
        EACH_OF_GROUP {
            Pair both = NAME(sine_and_cosine)(x[j], &unusual);
            AT(sines + i) = both.high, AT(cosines + i) = both.low;
        }
    }
    for (int i = first; i < n; i += WIDTH) {
        const int half = WIDTH > LANES && i + WIDTH > n;
        NAME(any_sincos)(sines + i, cosines + i, LOAD(a), half);
    }
}

/* The quotient of a sine and a cosine that have not been rounded. */
INLINE Vector NAME(tan)(Vector x, Vector unused, Bits *unusual) {
    Vector size = MAGNITUDE(x), rounded = FMA(size, INVERSE_HALF_PI[0], ROUNDER);
    Pair r = NAME(reduce)(size, rounded - ROUNDER);
    Vector square = r.high * r.high, head = FMA(square, -0.5, 1), lost = FMA(square, -0.5, 1 - head);
    Pair sine = {r.high, FMA(r.high * square, POLYNOMIAL(square, SIN), r.low * head)};
    Pair cosine = {head, FMA(square * square, POLYNOMIAL(square, COS), FMA(-r.low, r.high, lost))};
    Bits odd = (Bits)rounded << 63;
    Pair above = {BY_SIGN(odd, cosine.high, sine.high), BY_SIGN(odd, cosine.low, sine.low)};
    Pair below = {BY_SIGN(odd, sine.high, cosine.high), BY_SIGN(odd, sine.low, cosine.low)};
    *unusual |= BEYOND(SHORT_REACH, x);
    return FLIP(NAME(quotient)(above, below, below.high + below.low), odd ^ (Bits)x);
}

/* quarters pi/2 + t + t square p, where `quarters` is a multiple of 1/2. */
INLINE Vector NAME(turned)(Vector quarters, Vector t, Vector square, Vector p) {
    return FMA(quarters, HALF_PI[0], t) + FMA(t * square, p, quarters * HALF_PI[1]);
}

/* The angle of (x, y), from the nearest axis or diagonal, where the tangent is at most 1/2. */
INLINE Vector NAME(angle)(Vector y, Vector x) {
    Vector up = MAGNITUDE(y), along = MAGNITUDE(x);
    Mask rises = up + up > along, runs = along + along > up; /* both, near a diagonal: then the difference is exact */
    Vector above = KEEP(runs, up) - KEEP(rises, along), below = KEEP(runs, along) + KEEP(rises, up);
    Vector t = FLIP(above / below, x), square = t * t, quarters = KEEP(rises, CHOOSE(runs, SPREAD(0.5), SPREAD(1)));
    return FLIP(NAME(turned)(BY_SIGN(x, 2 - quarters, quarters), t, square, POLYNOMIAL(square, ATAN)), y);
}

INLINE Vector NAME(atan)(Vector x, Vector unused, Bits *unusual) { return NAME(angle)(x, SPREAD(1)); }

INLINE Vector NAME(atan2)(Vector y, Vector x, Bits *unusual) {
    *unusual |= OUTSIDE(DBL_MIN, DBL_MAX, MAGNITUDE(x) + MAGNITUDE(y));
    return NAME(angle)(y, x);
}

/* Past 1/2, both come from acos x = 2 asin sqrt((1 - x) / 2). */
INLINE Vector NAME(asin)(Vector x, Vector unused, Bits *unusual) {
    Vector size = MAGNITUDE(x), past = 0.5 - size, square = BY_SIGN(past, FMA(size, -0.5, 0.5), x * x);
    Vector t = BY_SIGN(past, -2 * ROOT(square), size), quarters = BY_SIGN(past, SPREAD(1), SPREAD(0));
    Pair head = NAME(sum_pair)(quarters * HALF_PI[0], t);
    return FLIP(head.high + FMA(t * square, POLYNOMIAL(square, ASIN), FMA(quarters, HALF_PI[1], head.low)), x);
}

INLINE Vector NAME(acos)(Vector x, Vector unused, Bits *unusual) {
    Vector size = MAGNITUDE(x), past = 0.5 - size, square = BY_SIGN(past, FMA(size, -0.5, 0.5), x * x);
    Vector t = BY_SIGN(past, FLIP(2 * ROOT(square), x), -x);
    Vector quarters = BY_SIGN(past, KEEP(x < 0, SPREAD(2)), SPREAD(1));
    return NAME(turned)(quarters, t, square, POLYNOMIAL(square, ASIN));
}

OTHERWISE_LIBM(sin, OP_SIN)
OTHERWISE_LIBM(cos, OP_COS)
OTHERWISE_LIBM(tan, OP_TAN)
OTHERWISE_LIBM(atan, OP_ATAN)
OTHERWISE_LIBM(atan2, OP_ATAN2)
OTHERWISE_LIBM(asin, OP_ASIN)
OTHERWISE_LIBM(acos, OP_ACOS)

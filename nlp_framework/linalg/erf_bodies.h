/* erf and erfc, by Taylor's series about the nearest multiple of 1/64. */

#define ERF_REACH (511.0 / 64) /* the table's last point, where erf has long been 1 */
#define ERFC_ZERO 27.5         /* from here erfc is 0 */

/* The table's value near x >= 0, and the change from there to x. `count` says how many terms to take at each power
   of v: erfc needs more than erf, since it is as small as the change. */
INLINE Pair NAME(erf_parts)(Vector x, const int count[4]) {
    Vector rounded = x + ROUNDER / 64, centre = rounded - ROUNDER / 64, d = x - centre, u = centre * d, v = d * d;
    Pair table = LOOK_UP(ERF, 512, (Bits)rounded);
    Vector rest = FMA(v, NAME(polynomial)(u, ERF_SERIES_3, count[3]), NAME(polynomial)(u, ERF_SERIES_2, count[2]));
    rest = FMA(v, rest, NAME(polynomial)(u, ERF_SERIES_1, count[1]));
    rest = FMA(v, rest, u * NAME(polynomial)(u, ERF_SERIES_0 + 1, count[0] - 1));
    return (Pair){table.high, FMA(table.low, d, table.low * rest * d)};
}

INLINE Vector NAME(erf)(Vector x, Vector unused, Bits *unusual) {
    Pair p = NAME(erf_parts)(AT_MOST(ERF_REACH, MAGNITUDE(x)), (const int[]){7, 5, 3, 1});
    return FLIP((KEEP(p.high < 0, SPREAD(1)) + p.high) + p.low, x);
}

INLINE Vector NAME(erfc)(Vector x, Vector unused, Bits *unusual) {
    Pair p = NAME(erf_parts)(AT_MOST(ERF_REACH, MAGNITUDE(x)), (const int[]){10, 8, 5, 2});
    Vector of_size = (KEEP(p.high >= 0, SPREAD(1)) - p.high) - p.low;
    *unusual |= (Bits)(x > ERF_REACH);
    return KEEP(x < 0, SPREAD(2)) + FLIP(of_size, x < 0);
}

/* Past the table, erfc x = exp(-x^2) / (x sqrt pi) times a factor near 1. */
INLINE Vector NAME(far_erfc)(Vector x) {
    Pair square = NAME(product_pair)(-x, x);
    NAME(Exponential) e = NAME(exponential)(square.high, &square.low);
    Vector inverse = 1 / x, w = inverse * inverse, q = INVERSE_ROOT_PI[0] * inverse;
    Vector lost = INVERSE_ROOT_PI[1] - NAME(product_less)(q, x, SPREAD(INVERSE_ROOT_PI[0]));
    Vector rest = FMA(q * w, POLYNOMIAL(w, FAR_ERFC), lost * inverse);
    Vector product = FMA(e.power, q, e.power * FMA(q + rest, e.excess, rest));
    return NAME(scale_anywhere)(product, e.exponent, SPREAD(-1));
}

OUT_OF_LINE Vector NAME(any_erfc)(Vector x, Vector unused) {
    Bits far = (Bits)(x > ERF_REACH), unusual = {0};
    Vector result = KEEP(far, NAME(far_erfc)(AT_LEAST(ERF_REACH, AT_MOST(ERFC_ZERO, x))));
    if (SIGNS(~far)) result = CHOOSE(far, result, NAME(erfc)(x, x, &unusual));
    return result;
}

OTHERWISE_LIBM(erf, OP_ERF)

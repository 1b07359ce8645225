/* erf and erfc, from polynomials on 16 intervals. The intervals are set in scripts/derive_coefficients.py. */

#define ERF_ONE 6.0    /* from here erf rounds to 1, */
#define ERFC_ZERO 27.5 /* and from here erfc to 0 */
#define PIECEWISE(table, index, x) NAME(piecewise)(table, sizeof(table) / sizeof(table[0]) / 16, index, x)

/* The value at the piece's centre, which is very nearly a double, and the change from there to x. */
INLINE Pair NAME(piecewise)(const double (*table)[2], const int pairs, Bits index, Vector x) {
    Vector row[16];
    UNROLLED for (int k = 0; k < 8; k++) {
        Pair two = LOOK_UP(table + 16 * (k < pairs ? k : 0), 16, index);
        row[2 * k] = two.high, row[2 * k + 1] = two.low;
    }
    Vector d = x - row[0];
    return (Pair){row[1], FMA(d, row[2], d * d * NAME(estrin)(d, row + 3, 2 * pairs - 3))};
}

INLINE Vector NAME(erf)(Vector x, Vector unused, Bits *unusual) {
    Vector size = AT_MOST(ERF_ONE, MAGNITUDE(x));
    Pair value = PIECEWISE(ERF, (Bits)FMA(size, 64.0 / 25, ROUNDER), size);
    return FLIP(value.high + value.low, x);
}

/* exp(-x^2) times a slowly varying factor, with four pieces to each binade of x + 2.25. */
INLINE Vector NAME(erfc)(Vector x, Vector unused, Bits *unusual) {
    Vector size = AT_MOST(ERFC_ZERO, MAGNITUDE(x));
    Pair factor = PIECEWISE(SCALED_ERFC, (Bits)(size + 2.25) >> 50, size), square = NAME(product_pair)(-size, size);
    NAME(Exponential) e = NAME(exponential)(square.high, &square.low);
    Pair head = NAME(product_pair)(e.power, factor.high);
    Vector product = head.high + FMA(e.power, FMA(factor.high + factor.low, e.excess, factor.low), head.low);
    Vector tail = NAME(scale_anywhere)(product, e.exponent, SPREAD(-1));
    return CHOOSE(x == x, BY_SIGN(x, 2 - tail, tail), x);
}

OTHERWISE_LIBM(erf, OP_ERF)
OTHERWISE_LIBM(erfc, OP_ERFC)

/* Kernels for two operations in one pass, which saves a store and a load. Each gives the bits of the two in turn.
   The includer defines EACH_ELEMENT(scalars, blocks, result), ELEMENT(p) and SCALAR(p), and gets NAME(chains). */

#define CHAIN_SHAPE(name, scalars, blocks, result) \
    TARGET static void NAME(name)(int n, double *out, const double *pa, const double *pb, const double *pc) { \
        EACH_ELEMENT(scalars, blocks; const Vector b = ELEMENT(pb); (void)c, result) \
    }
#define ONE(v) const Vector v = SCALAR(p##v)
#define MANY(v) const Vector v = ELEMENT(p##v)
#define CHAIN(name, result) \
    CHAIN_SHAPE(name##_bbb, , MANY(a); MANY(c), result) \
    CHAIN_SHAPE(name##_sbb, ONE(a), MANY(c), result) \
    CHAIN_SHAPE(name##_bbs, ONE(c), MANY(a), result) \
    CHAIN_SHAPE(name##_sbs, ONE(a); ONE(c), , result)
#define EVERY_SHAPE(name) NAME(name##_bbb), NAME(name##_sbb), NAME(name##_bbs), NAME(name##_sbs)

INLINE Vector NAME(two_products)(Vector a, Vector b, Vector c) {
    const Vector product = a * b * c;
    if (__builtin_expect(NAME(any_nan)(product, product), 0)) return NAME(zero_wins)(NAME(zero_wins)(a, b), c);
    return product;
}

CHAIN(mul_add, HELD(a * b) + c)
CHAIN(mul_sub, HELD(a * b) - c)
CHAIN(mul_neg, -(a * b))
CHAIN(add_sub, (a + b) - c)
CHAIN(mulz_mulz, NAME(two_products)(a, b, c))

static const ChainKernel NAME(chains)[CHAINS * CHAIN_SHAPES] = {
    EVERY_SHAPE(mul_add), EVERY_SHAPE(mul_sub), EVERY_SHAPE(mul_neg), EVERY_SHAPE(add_sub), EVERY_SHAPE(mulz_mulz),
};

/* The kernels, written once in the compiler's vector types. each_level.h includes this file for each instruction set,
   with NAME(f), TARGET and WIDTH, the number of lanes in a register, defined. */
#include "vector.h"
#include "function_bodies.h"

/* AVX-512 keeps AVX2's versions of these, and so its order of summation. */
#if WIDTH <= 4
#include "column_bodies.h"
#endif

#define BINARY_SHAPES(name, result) \
    TARGET static void NAME(name##_bb)(int n, double *out, const double *pa, const double *pb) { \
        EACH_VECTOR(Vector a = LOAD(pa); Vector b = LOAD(pb), result) \
    } \
    TARGET static void NAME(name##_sb)(int n, double *out, const double *pa, const double *pb) { \
        const Vector a = SPREAD(*pa); \
        EACH_VECTOR(Vector b = LOAD(pb), result) \
    } \
    TARGET static void NAME(name##_bs)(int n, double *out, const double *pa, const double *pb) { \
        const Vector b = SPREAD(*pb); \
        EACH_VECTOR(Vector a = LOAD(pa), result) \
    }
#define UNARY(name, result) \
    TARGET static void NAME(name)(int n, double *out, const double *pa, const double *pb) { \
        (void)pb; \
        EACH_VECTOR(Vector a = LOAD(pa), result) \
    }

BINARY_SHAPES(add, a + b)
BINARY_SHAPES(sub, a - b)
BINARY_SHAPES(mul, a * b)
BINARY_SHAPES(div, a / b)
BINARY_SHAPES(min, CHOOSE(WHOLE(a <= b) | WHOLE(a != a), a, b))
BINARY_SHAPES(max, CHOOSE(WHOLE(a >= b) | WHOLE(a != a), a, b))
BINARY_SHAPES(lt, KEEP(a < b, SPREAD(1.0)))
BINARY_SHAPES(le, KEEP(a <= b, SPREAD(1.0)))
BINARY_SHAPES(eq, KEEP(a == b, SPREAD(1.0)))
BINARY_SHAPES(ne, KEEP(a != b, SPREAD(1.0)))
UNARY(copy, a)
UNARY(neg, -a)
UNARY(sqrt, ROOT(a))
UNARY(abs, KEEP(~(Mask)SPREAD(-0.0), a))
UNARY(sign, CHOOSE(a > 0, SPREAD(1.0), CHOOSE(a < 0, SPREAD(-1.0), a)))

#include "division_bodies.h"

/* MULZ differs from the plain product only where that is NaN, which is rare, and is tested for two vectors at once. */
TARGET static void NAME(mulz_bb)(int n, double *out, const double *pa, const double *pb) {
    for (; n >= 2 * WIDTH; n -= 2 * WIDTH, out += 2 * WIDTH, pa += 2 * WIDTH, pb += 2 * WIDTH) {
        const Vector first = AT(pa) * AT(pb), second = AT(pa + WIDTH) * AT(pb + WIDTH);
        if (__builtin_expect(NAME(any_nan)(first, second), 0)) break;
        AT(out) = first, AT(out + WIDTH) = second;
    }
    EACH_VECTOR(Vector a = LOAD(pa); Vector b = LOAD(pb), NAME(zero_wins)(a, b))
}

TARGET static void NAME(mulz_sb)(int n, double *out, const double *pa, const double *pb) {
    const Vector a = SPREAD(*pa);
    if (*pa != 0 && isfinite(*pa)) {
        NAME(mul_sb)(n, out, pa, pb);
        return;
    }
    EACH_VECTOR(Vector b = LOAD(pb), NAME(zero_wins)(a, b))
}

TARGET static void NAME(mulz_bs)(int n, double *out, const double *pa, const double *pb) {
    NAME(mulz_sb)(n, out, pb, pa);
}

TARGET static void NAME(spread)(int n, double *out, const double *pa, const double *pb) {
    const Vector a = SPREAD(*pa);
    (void)pb;
    EACH_VECTOR((void)half, a)
}

#define EACH_ELEMENT(scalars, blocks, result) scalars; EACH_VECTOR(blocks, result)
#define ELEMENT(p) LOAD(p)
#define SCALAR(p) SPREAD(*(p))
#include "chain_bodies.h"

static void NAME(install)(Kernels *k) {
    for (int chain = 0; chain < CHAINS * CHAIN_SHAPES; chain++) k->chain[chain] = NAME(chains)[chain];
    INSTALL_SHAPES(OP_ADD, NAME(add_bb), NAME(add_sb), NAME(add_bs));
    INSTALL_SHAPES(OP_SUB, NAME(sub_bb), NAME(sub_sb), NAME(sub_bs));
    INSTALL_SHAPES(OP_MUL, NAME(mul_bb), NAME(mul_sb), NAME(mul_bs));
    INSTALL_SHAPES(OP_DIV, NAME(div_bb), NAME(div_sb), FUSED ? NAME(div_by_reciprocal) : NAME(div_bs));
    INSTALL_SHAPES(OP_MULZ, NAME(mulz_bb), NAME(mulz_sb), NAME(mulz_bs));
    INSTALL_SHAPES(OP_MIN, NAME(min_bb), NAME(min_sb), NAME(min_bs));
    INSTALL_SHAPES(OP_MAX, NAME(max_bb), NAME(max_sb), NAME(max_bs));
    INSTALL_SHAPES(OP_LT, NAME(lt_bb), NAME(lt_sb), NAME(lt_bs));
    INSTALL_SHAPES(OP_LE, NAME(le_bb), NAME(le_sb), NAME(le_bs));
    INSTALL_SHAPES(OP_EQ, NAME(eq_bb), NAME(eq_sb), NAME(eq_bs));
    INSTALL_SHAPES(OP_NE, NAME(ne_bb), NAME(ne_sb), NAME(ne_bs));
    INSTALL_SHAPES(OP_COPY, NAME(copy), NAME(spread), NULL);
    k->block[OP_NEG * SHAPES] = NAME(neg);
    k->block[OP_ABS * SHAPES] = NAME(abs);
    k->block[OP_SIGN * SHAPES] = NAME(sign);
    k->block[OP_SQRT * SHAPES] = NAME(sqrt);
    NAME(install_functions)(k);
#if WIDTH <= 4
    NAME(install_columns)(k);
#endif
}

#undef BINARY_SHAPES
#undef UNARY
#undef NAME
#undef TARGET
#undef WIDTH

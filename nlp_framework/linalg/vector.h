/* The vector type of one instruction set, and the loops over a block. Included once for each set, with NAME(f), TARGET
   and WIDTH defined. */
#ifndef NLP_VECTOR_H
#define NLP_VECTOR_H

#define Vector NAME(Vector)
#define Mask NAME(Mask)
#define Bits NAME(Bits)
#define Pair NAME(Pair)
#define INLINE TARGET static inline __attribute__((always_inline))
#define AT(p) (*(Vector *)(p))
#define SPREAD(x) ((double)(x) - (Vector){0}) /* subtracting zero changes nothing, not even -0 */
#define KEEP(mask, v) ((Vector)((Mask)(mask) & (Mask)(v)))
#define CHOOSE(mask, yes, no) ((Vector)(((Mask)(mask) & (Mask)(yes)) | (~(Mask)(mask) & (Mask)(no))))
/* A comparison that is to be combined with another. With SSE2, gcc would take their masks apart for that. */
#define WHOLE(mask) ((Mask)__builtin_choose_expr(WIDTH == 2, HELD((Vector)(mask)), (mask)))
#define TOTAL(v) NAME(total)(v)

/* out[i] = result for i < n, where the result reads its operands with LOAD. A block may end in half a vector. */
#define LOAD(p) NAME(load)((p) + i, half)
#define EACH_VECTOR(operands, result) \
    int i = 0; \
    _Pragma("GCC unroll 4") for (; i + WIDTH <= n; i += WIDTH) { const int half = 0; operands; AT(out + i) = result; } \
    if (WIDTH > LANES && i < n) { const int half = 1; operands; NAME(store_half)(out + i, result); }

#endif

typedef double Vector __attribute__((vector_size(WIDTH * 8), aligned(8), may_alias));
typedef long long Mask __attribute__((vector_size(WIDTH * 8), aligned(8)));
typedef unsigned long long Bits __attribute__((vector_size(WIDTH * 8), aligned(8)));
typedef struct { Vector high, low; } Pair; /* mostly a number in twice the precision: their sum */

#include "primitives.h"

INLINE Vector NAME(load)(const double *p, int half) {
    if (half) return NAME(load_half)(p);
    return AT(p);
}

INLINE void NAME(store)(double *p, Vector v, int half) {
    if (half) NAME(store_half)(p, v);
    else AT(p) = v;
}

/* MULZ: the plain product, but 0 where that is NaN for all that a factor is 0. */
INLINE Vector NAME(zero_wins)(Vector a, Vector b) {
    const Vector product = a * b;
    return KEEP(WHOLE(product == product) | (WHOLE(a != 0) & WHOLE(b != 0)), product);
}

INLINE double NAME(total)(Vector v) {
#if WIDTH == 2
    return v[0] + v[1];
#elif WIDTH == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#endif
}

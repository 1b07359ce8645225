/* What the compiler's vector types cannot say, for each instruction set. All intrinsics are here. */
#ifndef NLP_PRIMITIVES_H
#define NLP_PRIMITIVES_H

#if defined(__x86_64__) && defined(NLP_PORTABLE)
#include <emmintrin.h>
#elif defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

/* Whether FMA rounds once. */
#if defined(__aarch64__) || defined(__FMA__) || defined(__FP_FAST_FMA)
#define FUSED 1
#else
#define FUSED (WIDTH > 2)
#endif

/* A vector as it stands in a register: the compiler can neither load it again nor fuse it with the next operation. */
#if defined(__x86_64__)
#define REGISTER "+v"
#elif defined(__aarch64__)
#define REGISTER "+w"
#else
#define REGISTER "+m"
#endif
#define HELD(v) ({ Vector held = v; __asm__("" : REGISTER(held)); held; })

/* a * b + c, of vectors or numbers */
#define FMA(a, b, c) NAME(fma)((a) - (Vector){0}, (b) - (Vector){0}, (c) - (Vector){0})
#define ROOT(v) NAME(root)(v)
/* The lesser of a limit and v, or the greater. A NaN in v stays. */
#define AT_MOST(limit, v) NAME(at_most)(SPREAD(limit), v)
#define AT_LEAST(limit, v) NAME(at_least)(SPREAD(limit), v)
/* The lanes' sign bits, as an integer */
#define SIGNS(v) NAME(signs)((Vector)(v))
/* `yes` in the lanes whose sign bit is set in `flags`, and `no` in the others */
#define BY_SIGN(flags, yes, no) NAME(by_sign)((Vector)(flags), yes, no)
/* table[index % size] for each lane. The size is a power of two. */
#define LOOK_UP(table, size, index) NAME(look_up)(table, size, index)
/* Plain loads, since the gather instructions are slower on many processors. */
#define TWO_ROWS(i, j) _mm256_set_m128d(_mm_loadu_pd(t[index[j] & (size - 1)]), _mm_loadu_pd(t[index[i] & (size - 1)]))

#endif

#if WIDTH == 8

INLINE Vector NAME(load_half)(const double *p) { return _mm512_broadcast_f64x4(_mm256_loadu_pd(p)); }
INLINE void NAME(store_half)(double *p, Vector v) { _mm256_storeu_pd(p, _mm512_castpd512_pd256(v)); }
INLINE Vector NAME(fma)(Vector a, Vector b, Vector c) { return _mm512_fmadd_pd(a, b, c); }
INLINE Vector NAME(root)(Vector v) { return _mm512_sqrt_pd(v); }
INLINE Vector NAME(at_most)(Vector limit, Vector v) { return _mm512_min_pd(limit, v); }
INLINE Vector NAME(at_least)(Vector limit, Vector v) { return _mm512_max_pd(limit, v); }
INLINE int NAME(signs)(Vector v) { return _mm512_movepi64_mask((__m512i)v); }
INLINE int NAME(any_nan)(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_UNORD_Q); }
INLINE Vector NAME(by_sign)(Vector flags, Vector yes, Vector no) {
    return _mm512_mask_blend_pd(_mm512_movepi64_mask((__m512i)flags), no, yes);
}
/* A table of 16 rows is held in registers. */
INLINE Pair NAME(look_up)(const double (*t)[2], int size, Bits index) {
#define EIGHT(t, k) ((Vector){(t)[0][k], (t)[1][k], (t)[2][k], (t)[3][k], (t)[4][k], (t)[5][k], (t)[6][k], (t)[7][k]})
    if (size == 16)
        return (Pair){_mm512_permutex2var_pd(EIGHT(t, 0), (__m512i)index, EIGHT(t + 8, 0)),
                      _mm512_permutex2var_pd(EIGHT(t, 1), (__m512i)index, EIGHT(t + 8, 1))};
    __m512d even = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_ROWS(0, 2)), TWO_ROWS(4, 6), 1);
    __m512d odd = _mm512_insertf64x4(_mm512_castpd256_pd512(TWO_ROWS(1, 3)), TWO_ROWS(5, 7), 1);
    return (Pair){_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd)};
}

#elif WIDTH == 4

INLINE Vector NAME(fma)(Vector a, Vector b, Vector c) { return _mm256_fmadd_pd(a, b, c); }
INLINE Vector NAME(root)(Vector v) { return _mm256_sqrt_pd(v); }
INLINE Vector NAME(at_most)(Vector limit, Vector v) { return _mm256_min_pd(limit, v); }
INLINE Vector NAME(at_least)(Vector limit, Vector v) { return _mm256_max_pd(limit, v); }
INLINE int NAME(signs)(Vector v) { return _mm256_movemask_pd(v); }
INLINE int NAME(any_nan)(Vector a, Vector b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_UNORD_Q)); }
INLINE Vector NAME(by_sign)(Vector flags, Vector yes, Vector no) { return _mm256_blendv_pd(no, yes, flags); }
INLINE Pair NAME(look_up)(const double (*t)[2], int size, Bits index) {
    __m256d even = TWO_ROWS(0, 2), odd = TWO_ROWS(1, 3);
    return (Pair){_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)};
}

#else

#if defined(__x86_64__)
INLINE Vector NAME(root)(Vector v) { return _mm_sqrt_pd(v); }
INLINE Vector NAME(at_most)(Vector limit, Vector v) { return _mm_min_pd(limit, v); }
INLINE Vector NAME(at_least)(Vector limit, Vector v) { return _mm_max_pd(limit, v); }
INLINE int NAME(signs)(Vector v) { return _mm_movemask_pd(v); }
INLINE int NAME(any_nan)(Vector a, Vector b) { return _mm_movemask_pd(_mm_cmpunord_pd(a, b)); }
#else
INLINE Vector NAME(root)(Vector v) { return (Vector){sqrt(v[0]), sqrt(v[1])}; }
INLINE Vector NAME(at_most)(Vector limit, Vector v) { return CHOOSE(limit < v, limit, v); }
INLINE Vector NAME(at_least)(Vector limit, Vector v) { return CHOOSE(limit > v, limit, v); }
INLINE int NAME(signs)(Vector v) { return (int)(((Bits)v)[0] >> 63 | ((Bits)v)[1] >> 63 << 1); }
INLINE int NAME(any_nan)(Vector a, Vector b) { return SIGNS((a != a) | (b != b)); }
#endif

INLINE Vector NAME(fma)(Vector a, Vector b, Vector c) {
#if defined(__aarch64__)
    return (Vector)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
#elif FUSED
    return (Vector){fma(a[0], b[0], c[0]), fma(a[1], b[1], c[1])};
#else
    return a * b + c;
#endif
}
INLINE Vector NAME(by_sign)(Vector flags, Vector yes, Vector no) {
    return (Vector)((((Bits)yes ^ (Bits)no) & -((Bits)flags >> 63)) ^ (Bits)no);
}
INLINE Pair NAME(look_up)(const double (*t)[2], int size, Bits index) {
    const double *first = t[index[0] & (size - 1)], *second = t[index[1] & (size - 1)];
    return (Pair){{first[0], second[0]}, {first[1], second[1]}};
}

#endif

#if WIDTH < 8 /* never reached: a block is a whole number of these vectors */
INLINE Vector NAME(load_half)(const double *p) { return AT(p); }
INLINE void NAME(store_half)(double *p, Vector v) { AT(p) = v; }
#endif

/* Fills the kernel table: portable code first, then AVX2 and glibc's vector functions where the machine has them.
   Defining NLP_PORTABLE leaves the latter out of the build. */
#include <stddef.h>
#include "apply.h"

#define INSTALL_SHAPES(op, both, left, right) \
    (k->block[op * SHAPES] = both, k->block[op * SHAPES + LEFT_SCALAR] = left, k->block[op * SHAPES + RIGHT_SCALAR] = right)

#define VECTOR_FUNCTIONS(X) \
    X(OP_EXP, exp) X(OP_EXPM1, expm1) X(OP_LOG, log) X(OP_LOG10, log10) X(OP_LOG1P, log1p) X(OP_SIN, sin) \
    X(OP_COS, cos) X(OP_TAN, tan) X(OP_ASIN, asin) X(OP_ACOS, acos) X(OP_ATAN, atan) X(OP_SINH, sinh) \
    X(OP_COSH, cosh) X(OP_TANH, tanh) X(OP_ERF, erf) X(OP_ERFC, erfc)
#define VECTOR_PAIR_FUNCTIONS(X) X(OP_POW, pow) X(OP_ATAN2, atan2)

#define NAME(f) portable_##f
#define TARGET
#define WIDTH 2
#include "kernel_bodies.h"

#define ONE_BY_ONE(op, name, left, right) \
    static void name(int n, double *out, const double *a, const double *b) { \
        for (int i = 0; i < n; i++) out[i] = apply_op(op, a[left], b[right]); \
    }
#define DEFINE(op, f) ONE_BY_ONE(op, portable_##f, i, 0)
#define DEFINE_PAIR(op, f) \
    ONE_BY_ONE(op, portable_##f##_bb, i, i) ONE_BY_ONE(op, portable_##f##_sb, 0, i) ONE_BY_ONE(op, portable_##f##_bs, i, 0)
VECTOR_FUNCTIONS(DEFINE) DEFINE(OP_SQRT, sqrt)
VECTOR_PAIR_FUNCTIONS(DEFINE_PAIR) DEFINE_PAIR(OP_MOD, mod)
#undef DEFINE
#undef DEFINE_PAIR

static const Kernels *installed;

static void sine_and_cosine(int n, double *sines, double *cosines, const double *a) {
    if (a == cosines) installed->block[OP_SIN * SHAPES](n, sines, a, a);
    installed->block[OP_COS * SHAPES](n, cosines, a, a);
    if (a != cosines) installed->block[OP_SIN * SHAPES](n, sines, a, a);
}

static void install_portable(Kernels *k) {
    installed = k;
    k->sincos = sine_and_cosine;
    portable_install(k);
#define INSTALL(op, f) k->block[op * SHAPES] = portable_##f;
#define INSTALL_PAIR(op, f) INSTALL_SHAPES(op, portable_##f##_bb, portable_##f##_sb, portable_##f##_bs);
    VECTOR_FUNCTIONS(INSTALL) INSTALL(OP_SQRT, sqrt)
    VECTOR_PAIR_FUNCTIONS(INSTALL_PAIR) INSTALL_PAIR(OP_MOD, mod)
#undef INSTALL
#undef INSTALL_PAIR
}

#if defined(__x86_64__) && !defined(NLP_PORTABLE)
#include <dlfcn.h>
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,fma")))
#define NAME(f) avx2_##f
#define TARGET AVX2
#define WIDTH 4
#include "kernel_bodies.h"

#define NAME(f) avx512_##f
#define TARGET __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#define WIDTH 8
#include "kernel_bodies.h"

#define NAME(f) avx2_##f
#define EACH_FOUR(name, result) \
    AVX2 static void name(int n, double *out, const double *a, const double *b) { \
        (void)b; \
        for (int i = 0; i < n; i += LANES) AT(out + i) = result; \
    }
#define DEFINE(op, f) static __m256d (*mvec_##f)(__m256d); EACH_FOUR(avx2_##f, mvec_##f(AT(a + i)))
#define DEFINE_PAIR(op, f) \
    static __m256d (*mvec_##f)(__m256d, __m256d); \
    EACH_FOUR(avx2_##f##_bb, mvec_##f(AT(a + i), AT(b + i))) \
    EACH_FOUR(avx2_##f##_sb, mvec_##f(SPREAD(*a), AT(b + i))) \
    EACH_FOUR(avx2_##f##_bs, mvec_##f(AT(a + i), SPREAD(*b)))
VECTOR_FUNCTIONS(DEFINE)
VECTOR_PAIR_FUNCTIONS(DEFINE_PAIR)
EACH_FOUR(avx2_sqrt, _mm256_sqrt_pd(AT(a + i)))

/* libmvec hands each lane that underflows to scalar code, and the tails of a narrow peak are full of them. */
AVX2 static void avx2_exp_masked(int n, double *out, const double *a, const double *b) {
    (void)b;
    for (int i = 0; i < n; i += LANES) {
        Mask in_range = ~(AT(a + i) < -746.0);
        AT(out + i) = KEEP(in_range, (Vector)mvec_exp(KEEP(in_range, AT(a + i))));
    }
}

/* Returns 0 without AVX2, 1 with it, and 2 with AVX-512. Old versions of libmvec lack some functions. */
static int install_avx2(Kernels *k, int with_avx512) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    avx2_install(k);
    k->block[OP_SQRT * SHAPES] = avx2_sqrt;
    with_avx512 = with_avx512 && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    if (with_avx512) avx512_install(k);
    void *library = dlopen("libmvec.so.1", RTLD_NOW);
    if (!library) return 1 + with_avx512;
#define INSTALL(op, f) if ((*(void **)&mvec_##f = dlsym(library, "_ZGVdN4v_" #f))) k->block[op * SHAPES] = avx2_##f;
#define INSTALL_PAIR(op, f) \
    if ((*(void **)&mvec_##f = dlsym(library, "_ZGVdN4vv_" #f))) \
        INSTALL_SHAPES(op, avx2_##f##_bb, avx2_##f##_sb, avx2_##f##_bs);
    VECTOR_FUNCTIONS(INSTALL)
    VECTOR_PAIR_FUNCTIONS(INSTALL_PAIR)
    if (mvec_exp) k->block[OP_EXP * SHAPES] = avx2_exp_masked;
    return 1 + with_avx512;
}
#else
static int install_avx2(Kernels *k, int with_avx512) { (void)k; (void)with_avx512; return 0; }
#endif

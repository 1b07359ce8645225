/* Nanoseconds for each value in a block of 128: our kernels at each level, libm, and glibc's libmvec for AVX2.

       cc -O3 -fno-math-errno -I. benchmarks/vector_functions.c -o build/vector_functions -lm -ldl
       build/vector_functions */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "nlp_framework/linalg/dispatch.h"

enum { BLOCK = 128, CALLS = 100, TRIALS = 200, LEVELS = 3, SINCOS = OP_COUNT };

static const struct { const char *name; int op; double low, high; const char *libmvec; } CASES[] = {
    {"exp", OP_EXP, -20, 5, "v_exp"}, {"exp, -1500 to 0", OP_EXP, -1500, 0, "v_exp"},
    {"log", OP_LOG, 0.01, 100, "v_log"}, {"pow", OP_POW, 0.01, 100, "vv_pow"},
    {"sin", OP_SIN, -100, 100, "v_sin"}, {"cos", OP_COS, -100, 100, "v_cos"},
    {"sin and cos", SINCOS, -100, 100, NULL}, {"tan", OP_TAN, -9, 9, "v_tan"}, {"expm1", OP_EXPM1, -5, 5, "v_expm1"},
    {"log1p", OP_LOG1P, 0, 5, "v_log1p"}, {"log10", OP_LOG10, 0.01, 100, "v_log10"}, {"sinh", OP_SINH, -5, 5, "v_sinh"},
    {"cosh", OP_COSH, -5, 5, "v_cosh"}, {"tanh", OP_TANH, -5, 5, "v_tanh"}, {"asin", OP_ASIN, -1, 1, "v_asin"},
    {"acos", OP_ACOS, -1, 1, "v_acos"}, {"atan", OP_ATAN, -5, 5, "v_atan"}, {"atan2", OP_ATAN2, -5, 5, "vv_atan2"},
    {"erf", OP_ERF, -4, 4, "v_erf"}, {"erfc", OP_ERFC, -4, 4, "v_erfc"},
};

static _Alignas(64) double a[BLOCK], b[BLOCK], out[2 * BLOCK];

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * 1e9 + t.tv_nsec;
}

#define PRINT_BEST(call) do { \
    double best = INFINITY; \
    for (int trial = 0; trial < TRIALS; trial++) { \
        double start = now(); \
        for (int repeat = 0; repeat < CALLS; repeat++) call; \
        best = fmin(best, now() - start); \
    } \
    printf("%10.2f", best / CALLS / BLOCK); \
} while (0)

static void run_libm(int op) {
    for (int i = 0; i < BLOCK; i++)
        if (op == SINCOS) out[i] = sin(a[i]), out[BLOCK + i] = cos(a[i]);
        else out[i] = apply_op(op, a[i], b[i]);
    __asm__ volatile("" : : "r"(out) : "memory");
}

#if defined(__x86_64__)
__attribute__((target("avx2"))) static void run_libmvec(void *function) {
    __m256d (*f)(__m256d, __m256d) = function; /* a function of one argument ignores the second */
    for (int i = 0; i < BLOCK; i += 4) _mm256_store_pd(out + i, f(_mm256_load_pd(a + i), _mm256_load_pd(b + i)));
}
#else
static void run_libmvec(void *function) { (void)function; }
#endif

int main(void) {
    void *library = dlopen("libmvec.so.1", RTLD_NOW);
    Kernels k;
    printf("%-16s%10s%10s%10s%10s%10s\n", "", "portable", "avx2", "avx512", "libm", "libmvec");
    for (size_t c = 0; c < sizeof CASES / sizeof *CASES; c++) {
        const int op = CASES[c].op;
        char symbol[32];
        for (int i = 0; i < BLOCK; i++)
            a[i] = CASES[c].low + (CASES[c].high - CASES[c].low) * (i + 0.5) / BLOCK, b[i] = 6 * drand48() - 3;
        printf("%-16s", CASES[c].name);
        for (int level = 0; level < LEVELS; level++)
            if (install_kernels(&k, level) < level) printf("%10s", "");
            else if (op == SINCOS) PRINT_BEST(k.sincos(BLOCK, out, out + BLOCK, a));
            else PRINT_BEST(k.block[op * SHAPES](BLOCK, out, a, b));
        PRINT_BEST(run_libm(op));
        snprintf(symbol, sizeof symbol, "_ZGVdN4%s", CASES[c].libmvec ? CASES[c].libmvec : "");
        void *function = library && install_kernels(&k, 1) ? dlsym(library, symbol) : NULL;
        if (function) PRINT_BEST(run_libmvec(function));
        printf("\n");
    }
}

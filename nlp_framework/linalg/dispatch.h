/* Fills the kernel table: the baseline (SSE2 or NEON) first, then AVX2 and AVX-512 where the machine has them. */
#include <stddef.h>
#include "apply.h"

#define INSTALL_SHAPES(op, both, left, right) \
    (k->block[op * SHAPES] = both, k->block[op * SHAPES + LEFT_SCALAR] = left, \
     k->block[op * SHAPES + RIGHT_SCALAR] = right)

#define BODIES "kernel_bodies.h"
#include "each_level.h"

#define MODULO(name, left, right) \
    static void name(int n, double *out, const double *a, const double *b) { \
        for (int i = 0; i < n; i++) out[i] = apply_op(OP_MOD, a[left], b[right]); \
    }
MODULO(mod_bb, i, i)
MODULO(mod_sb, 0, i)
MODULO(mod_bs, i, 0)

/* Installs the best level up to `most`, and returns it: 0 is the baseline, 1 is AVX2 and 2 is AVX-512. */
static int install_kernels(Kernels *k, int most) {
    portable_install(k);
    INSTALL_SHAPES(OP_MOD, mod_bb, mod_sb, mod_bs);
#ifdef HAS_WIDE_LEVELS
    if (most < 1 || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    avx2_install(k);
    if (most < 2 || !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl")) return 1;
    avx512_install(k);
    return 2;
#else
    (void)most;
    return 0;
#endif
}

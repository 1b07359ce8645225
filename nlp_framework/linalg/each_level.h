/* Compiles the header that BODIES names once for each instruction set: the baseline (SSE2 or NEON), and where
   HAS_WIDE_LEVELS also AVX2 and AVX-512. Defining NLP_PORTABLE leaves those two out of the build. */
#define NAME(f) portable_##f
#define TARGET
#define WIDTH 2
#include BODIES

#if defined(__x86_64__) && !defined(NLP_PORTABLE)
#define HAS_WIDE_LEVELS

#define NAME(f) avx2_##f
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#include BODIES

#define NAME(f) avx512_##f
#define TARGET __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#define WIDTH 8
#include BODIES
#endif

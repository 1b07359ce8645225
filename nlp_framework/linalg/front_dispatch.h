/* The dense kernels of the sparse factor, for each instruction set. Defining NLP_PORTABLE leaves AVX2 out. */
#include "front.h"

typedef double Vector __attribute__((vector_size(32), aligned(8), may_alias));
typedef long long Mask __attribute__((vector_size(32), aligned(8), may_alias));
#define AT(p) (*(Vector *)(p))
#define SPREAD(x) ((Vector){x, x, x, x})
#define KEEP(mask, v) ((Vector)((Mask)(mask) & (Mask)(v)))
#define ABS(v) KEEP(~(Mask)SPREAD(-0.0), v)
#define TOTAL(v) ((v[0] + v[2]) + (v[1] + v[3]))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

static const long long LANES_FROM[] = {0, 0, 0, 0, -1, -1, -1, -1}, LANE_ALONE[] = {0, 0, 0, 0, -1, 0, 0, 0};
#define FROM(lane) (*(const Mask *)(LANES_FROM + 4 - (lane)))
#define ONLY(lane) (*(const Mask *)(LANE_ALONE + 4 - (lane)))

#define NAME(f) portable_##f
#define TARGET
#define WIDTH 2
#define LARGER(a, b) ((Vector){GREATER(a[0], b[0]), GREATER(a[1], b[1]), GREATER(a[2], b[2]), GREATER(a[3], b[3])})
#if defined(__x86_64__)
#define TALLEST 1 /* a vector takes two of the sixteen registers */
#else
#define TALLEST 2
#endif
#include "front_bodies.h"

#if defined(__x86_64__) && !defined(NLP_PORTABLE)
#define NAME(f) avx2_##f
#define TARGET __attribute__((target("avx2,fma")))
#define LARGER(a, b) __builtin_ia32_maxpd256(a, b)
#define WIDTH 4
#define TALLEST 3
#include "front_bodies.h"
#else
#define avx2_kernels portable_kernels
#endif

static const FrontKernels *front_kernels(int with_avx2) { return with_avx2 ? &avx2_kernels : &portable_kernels; }

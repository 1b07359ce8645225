/* The kernels of lanes.h, for each instruction set. Defining NLP_PORTABLE leaves all but the baseline out. */
#include <math.h>
#include <stddef.h>
#include "lanes.h"

#define NAME(f) portable_##f
#define TARGET
#define WIDTH 2
#include "lanes_bodies.h"

#if defined(__x86_64__) && !defined(NLP_PORTABLE)
#define NAME(f) avx2_##f
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#include "lanes_bodies.h"

#define NAME(f) avx512_##f
#define TARGET __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#define WIDTH 8
#include "lanes_bodies.h"

static const LaneKernels *const LANE_KERNELS[] = {&portable_kernels, &avx2_kernels, &avx512_kernels};
#else
static const LaneKernels *const LANE_KERNELS[] = {&portable_kernels};
#endif

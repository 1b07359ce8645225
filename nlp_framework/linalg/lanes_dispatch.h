/* The kernels of lanes.h, for each instruction set. */
#include <math.h>
#include <stddef.h>
#include "lanes.h"

#define BODIES "lanes_bodies.h"
#include "each_level.h"

#ifdef HAS_WIDE_LEVELS
static const LaneKernels *const LANE_KERNELS[] = {&portable_kernels, &avx2_kernels, &avx512_kernels};
#else
static const LaneKernels *const LANE_KERNELS[] = {&portable_kernels};
#endif

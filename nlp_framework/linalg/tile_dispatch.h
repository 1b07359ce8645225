/* The kernels of the large dense factors, for each instruction set. Defining NLP_PORTABLE leaves the first alone. */
#include <math.h>
#include <stddef.h>
#include "tiles.h"

/* A tile has HEIGHT rows of ACROSS vectors of WIDE numbers, and fills most of the registers. */
#define NAME(f) portable_##f
#define TARGET
#define WIDE 2
#define HEIGHT 4
#define ACROSS 2
#include "tile_bodies.h"

#if defined(__x86_64__) && !defined(NLP_PORTABLE)
#define NAME(f) avx2_##f
#define TARGET __attribute__((target("avx2,fma")))
#define WIDE 4
#define HEIGHT 4
#define ACROSS 3
#include "tile_bodies.h"

#define NAME(f) avx512_##f
#define TARGET __attribute__((target("avx512f,fma")))
#define WIDE 8
#define HEIGHT 8
#define ACROSS 3
#include "tile_bodies.h"
#else
#define avx2_tiles portable_tiles
#define avx512_tiles portable_tiles
#endif

static const Tiles *tiles_at(int level) {
    return level == 0 ? &portable_tiles : level == 1 ? &avx2_tiles : &avx512_tiles;
}

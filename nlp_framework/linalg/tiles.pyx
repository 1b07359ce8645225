"""The kernels of the large dense factors, which keep a tile of the result in the registers."""

from nlp_framework.linalg import simd

cdef extern from "nlp_framework/linalg/tile_dispatch.h":
    const Tiles* tiles_at(int level)


cdef const Tiles* selected_tiles() except NULL:
    return tiles_at(simd.LEVELS.index(simd.selected()))

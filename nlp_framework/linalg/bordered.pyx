"""Cholesky's factor by bordering: a strip of columns at a time, from the strips before it.

Each entry of the matrix is read once and each of the factor written once, so a ridge needs no copy. A matrix that fails
at pivot k has cost k^3 / 3 operations whatever its order, and the zeros above a band cost next to nothing.
"""

from nlp_framework.linalg.tiles cimport MOST_HEIGHT, MOST_WIDTH, Ridged, Tiles, on_a_line, selected_tiles

from nlp_framework.linalg import simd

cdef enum:
    LEAST_ORDER = 64    # below it most tiles meet an edge, and the plain loops are as fast


cdef BorderedCholesky bordered_cholesky(int order):
    # LAPACK has kernels for processors that we have none for.
    return BorderedCholesky(order) if order >= LEAST_ORDER and simd.selected() != "portable" else None


cdef class BorderedCholesky:
    def __cinit__(self, int most):
        cdef Py_ssize_t order = most + MOST_WIDTH
        self.arena, self.tiles = Arena(), selected_tiles()
        self.packed = on_a_line(self.arena.reals(order * (order + MOST_WIDTH) // 2 + MOST_HEIGHT))
        self.inverse = self.arena.reals(order)

    cdef int factorise(self, int n, const double* matrix, double ridge, double relative, double* factor, int ld,
                       Watch watch) noexcept nogil:
        cdef const Tiles* tiles = <const Tiles*>self.tiles
        cdef Ridged job = Ridged(n, ld, matrix, ridge, relative, factor, self.packed, self.inverse)
        cdef int first = 0, pivots = 0
        while pivots == first < n and watch.poll(<double>tiles.width * first * first):
            pivots = tiles.factor_strip(&job, first)
            first += tiles.width
        return pivots

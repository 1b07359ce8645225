"""Cholesky's factor by bordering: a strip of columns at a time, from the strips before it.

Each entry of the matrix is read once and each of the factor written once, so a ridge needs no copy. A matrix that fails
at pivot k has cost k^3 / 3 operations whatever its order, and the zeros above a band cost next to nothing.
"""

from nlp_framework.linalg.dense cimport fill
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.tiles cimport MOST_HEIGHT, MOST_WIDTH, Strips, Tiles, selected_tiles
from nlp_framework.linalg.watch cimport Watch

from nlp_framework.linalg import simd

cdef enum:
    LEAST_ORDER = 64    # below it most tiles meet an edge, and the plain loops are as fast


cdef RidgedCholesky ridged_cholesky(int order):
    # LAPACK has kernels for processors that we have none for.
    return BorderedCholesky(order) if order >= LEAST_ORDER and simd.selected() != "portable" else RidgedCholesky(order)


cdef class BorderedCholesky(RidgedCholesky):
    cdef const Tiles* tiles
    cdef Strips strips

    def __init__(self, int ld):
        cdef Py_ssize_t order = ld + MOST_WIDTH
        self.arena, self.tiles, self.strips.ld = Arena(), selected_tiles(), ld
        self.strips.packed = self.arena.reals(order * (order + MOST_WIDTH) // 2 + MOST_HEIGHT)
        self.strips.inverse = self.arena.reals(order)

    cdef int factorise(self, int n, const double* matrix, double ridge, double relative, Watch watch) noexcept nogil:
        cdef int first = 0, pivots = 0
        self.strips.n, self.strips.matrix, self.strips.ridge, self.strips.relative = n, matrix, ridge, relative
        while pivots == first < n and watch.poll(<double>self.tiles.width * first * first):
            pivots = self.tiles.factor_strip(&self.strips, first)
            first += self.tiles.width
        return pivots

    cdef double diagonal(self, int k) noexcept nogil:
        return 1 / self.strips.inverse[k]

    cdef void forward(self, double* x) noexcept nogil:
        self.tiles.forward(&self.strips, x, 0)

    cdef void backward(self, double* x) noexcept nogil:
        self.tiles.backward(&self.strips, x)

    cdef void forward_growing(self, double* x) noexcept nogil:
        fill(self.strips.n, 0, x)
        self.tiles.forward(&self.strips, x, 1)

"""Limited-memory BFGS in its unrolled form (Nocedal and Wright 2006, procedure 7.6), with Powell's damping.

Each vector becomes one dense row of the augmented system, so the sparse factor needs nothing else to use it.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from nlp_framework.core.tolerances cimport POWELL_DAMPING
from nlp_framework.linalg.dense cimport axpy, clip, copy, dot, fill, scale

cdef double LEAST_STIFFNESS = 1e-8, MOST_STIFFNESS = 1e8    # of a problem whose slopes have been scaled to about 1


@cython.final
cdef class LowRankHessian:
    def __cinit__(self, int n, int memory):
        cdef Py_ssize_t size = <Py_ssize_t>n * memory
        self.arena, self.n, self.memory = Arena(), n, memory
        self.steps, self.changes = self.arena.reals(size), self.arena.reals(size)
        self.vectors, self.image = self.arena.reals(2 * size), self.arena.reals(n)

    cdef void reset(self) noexcept nogil:
        self.kept, self.stiffness = 0, 1
        fill(2 * <Py_ssize_t>self.n * self.memory, 0, self.vectors)

    cdef double multiply(self, int pairs, const double* step, double* out) noexcept nogil:
        """By the matrix of the oldest so many pairs. Returns the curvature along the step."""
        cdef int j, k, n = self.n
        cdef const double* vector
        for j in range(n):
            out[j] = self.stiffness * step[j] / self.units[j] / self.units[j]
        for k in range(pairs):
            vector = self.vectors + <Py_ssize_t>k * n
            axpy(n, dot(n, vector, step), vector, out)
            vector += <Py_ssize_t>self.memory * n
            axpy(n, -dot(n, vector, step), vector, out)
        return dot(n, step, out)

    cdef void update(self, const double* step, const double* change) noexcept nogil:
        cdef int j, n = self.n
        cdef double length = 0, met = dot(n, step, change)
        for j in range(n):
            length += (step[j] / self.units[j]) ** 2
        if met > 0 and not self.kept:
            self.stiffness = clip(met / length, LEAST_STIFFNESS, MOST_STIFFNESS)
        cdef double expected = self.multiply(self.kept, step, self.image)
        if not 0 < expected < INFINITY:
            return
        if self.kept == self.memory:
            self.kept -= 1
            copy(<Py_ssize_t>self.kept * n, self.steps + n, self.steps)
            copy(<Py_ssize_t>self.kept * n, self.changes + n, self.changes)
        cdef double* kept = self.changes + <Py_ssize_t>self.kept * n
        cdef double share = 1 if met >= POWELL_DAMPING * expected else (
            (1 - POWELL_DAMPING) * expected / (expected - met))
        for j in range(n):
            kept[j] = share * change[j] + (1 - share) * self.image[j]
        copy(n, step, self.steps + <Py_ssize_t>self.kept * n)
        self.kept += 1
        if met > 0:
            self.stiffness = clip(met / length, LEAST_STIFFNESS, MOST_STIFFNESS)
        self.unroll()

    cdef void unroll(self) noexcept nogil:
        cdef Py_ssize_t k, n = self.n
        cdef double curvature
        cdef double* added
        cdef double* removed
        for k in range(self.kept):
            added, removed = self.vectors + k * n, self.vectors + (self.memory + k) * n
            curvature = self.multiply(k, self.steps + k * n, removed)
            if not 0 < curvature < INFINITY:
                self.reset()    # rounding has cost the matrix its definiteness
                return
            scale(n, 1 / sqrt(curvature), removed)
            copy(n, self.changes + k * n, added)
            scale(n, 1 / sqrt(dot(n, added, self.steps + k * n)), added)

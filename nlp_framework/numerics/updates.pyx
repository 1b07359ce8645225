"""The secant updates, each O(n^2): BFGS and DFP, of the Cholesky factor (SAS's "dual" forms) or of the inverse."""

from libc.math cimport INFINITY, sqrt

from nlp_framework.core.tolerances cimport POWELL_DAMPING, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport (
    all_finite, axpy, dot, fill, fold_row, multiply, multiply_lower, multiply_upper, rotate, scale, set_diagonal,
    update_factor,
)


cdef bint update_dual(int n, double* r, bint dfp, const double* s, double* y, double least,
                      double* work) noexcept nogil:
    cdef double* u = work
    cdef double* v = work + n
    cdef int j
    multiply_upper(n, r, n, s, u)
    multiply_lower(n, r, n, u, v)
    cdef double t, curvature = dot(n, u, u), c = dot(n, y, s)
    if not UNDERFLOW_GUARD < curvature < INFINITY or not all_finite(n, y):
        return False
    if c <= least * curvature:
        t = (1 - POWELL_DAMPING) * curvature / (curvature - c)
        for j in range(n):
            y[j] = t * y[j] + (1 - t) * v[j]
        c = POWELL_DAMPING * curvature
    if dfp:
        scale(n, -1 / c, u)
        update_factor(n, r, n, u, y, v)
        scale(n, 1 / sqrt(c), y)
        fold_row(n, r, n, y)
    else:
        t, c = 1 / sqrt(curvature), 1 / sqrt(c)
        for j in range(n):
            u[j] *= t
            v[j] = y[j] * c - v[j] * t
        update_factor(n, r, n, u, v, work + 2 * n)
    return True


cdef class Inverse(Follower):
    def __cinit__(self, int n):
        self.arena, self.n = Arena(), n
        self.w, self.work = self.arena.reals(<Py_ssize_t>n * n), self.arena.reals(n)
        self.idle = True

    cdef void reset(self, int free, double value) noexcept nogil:
        self.free, self.first, self.idle = free, value, False
        set_diagonal(free, self.w, self.n, value)

    cdef void turn(self, int k, double c, double s) noexcept nogil:
        cdef int i, n = self.n
        if k + 1 < self.free:
            rotate(self.free, c, s, self.w + k * n, self.w + (k + 1) * n)
            for i in range(self.free):
                rotate(1, c, s, self.w + i * n + k, self.w + i * n + k + 1)

    cdef void shrink(self, int free) noexcept nogil:
        # The inverse of a leading block is the Schur complement in the inverse.
        cdef int i
        cdef double* last = self.w + free * self.n
        self.free = free
        for i in range(free if last[free] > 0 else 0):
            axpy(free, -last[i] / last[free], last, self.w + i * self.n)

    cdef void grow(self, int free) noexcept nogil:
        cdef int i, last = free - 1
        self.free = free
        fill(free, 0, self.w + last * self.n)
        for i in range(free):
            self.w[i * self.n + last] = self.first if i == last else 0

    cdef bint update(self, bint dfp, const double* s, const double* y) noexcept nogil:
        cdef int i, free = self.free
        cdef double* wy = self.work
        multiply(free, free, self.w, self.n, y, wy)
        cdef double c = dot(free, y, s), d = dot(free, y, wy)
        if not (UNDERFLOW_GUARD < c < INFINITY and 0 < d < INFINITY):
            return False
        for i in range(free):
            axpy(free, s[i] / c if dfp else ((1 + d / c) * s[i] - wy[i]) / c, s, self.w + i * self.n)
            axpy(free, -wy[i] / d if dfp else -s[i] / c, wy, self.w + i * self.n)
        return True

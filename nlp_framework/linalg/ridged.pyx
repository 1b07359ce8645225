"""A Cholesky factor that leaves its matrix as it was, so that one ridge can be tried after another."""

from libc.math cimport copysign, fabs

from nlp_framework.linalg.dense cimport axpy, copy, fill, solve_lower, solve_upper
from nlp_framework.linalg.watched cimport watched_cholesky


cdef class RidgedCholesky:
    def __init__(self, int ld):
        self.arena, self.ld = Arena(), ld
        self.r = self.arena.reals(<Py_ssize_t>ld * ld)

    cdef int factorise(self, int n, const double* matrix, double ridge, double relative, Watch watch) noexcept nogil:
        cdef Py_ssize_t k, step = self.ld + 1
        self.n = n
        for k in range(n):
            copy(n - k, matrix + k * step, self.r + k * step)
            self.r[k * step] += ridge + relative * fabs(matrix[k * step])
        return watched_cholesky(n, self.r, self.ld, watch)

    cdef double diagonal(self, int k) noexcept nogil:
        return self.r[k * (self.ld + 1)]

    cdef void forward(self, double* x) noexcept nogil:
        solve_lower(self.n, self.r, self.ld, x)

    cdef void backward(self, double* x) noexcept nogil:
        solve_upper(self.n, self.r, self.ld, x)

    cdef void forward_growing(self, double* x) noexcept nogil:
        cdef Py_ssize_t k, step = self.ld + 1
        fill(self.n, 0, x)
        for k in range(self.n):
            x[k] = (x[k] + copysign(1, x[k])) / self.r[k * step]
            axpy(self.n - 1 - k, -x[k], self.r + k * step + 1, x + k + 1)

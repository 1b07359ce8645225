"""The correction pairs of limited-memory BFGS, and the two-loop recursion (Nocedal 1980)."""

from libc.math cimport INFINITY, exp, log

from nlp_framework.core.tolerances cimport UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, dot, norm, scale


cdef double weighted_norm(int n, const double* v, const double* weights, double* work) noexcept nogil:
    cdef int j
    for j in range(n):
        work[j] = v[j] * weights[j]
    return norm(n, work)


cdef class Corrections:
    def __cinit__(self, int n, int most):
        cdef int i
        self.arena, self.n, self.most, self.theta = Arena(), n, most, 1
        self.s = <double**>self.arena.take((most + 1) * sizeof(double*))
        self.y = <double**>self.arena.take((most + 1) * sizeof(double*))
        for i in range(most + 1):
            self.s[i], self.y[i] = self.arena.reals(n), self.arena.reals(n)
        self.curvature, self.weights = self.arena.reals(most + 1), self.arena.reals(most)

    cdef void forget(self) noexcept nogil:
        self.count = 0

    cdef bint accept(self, double least) noexcept nogil:
        cdef double curvature = dot(self.n, self.s[self.count], self.y[self.count])
        cdef double length = norm(self.n, self.y[self.count]), theta = length / curvature * length
        if not (curvature > max(least, UNDERFLOW_GUARD) and UNDERFLOW_GUARD < theta < INFINITY):
            return False
        self.curvature[self.count], self.theta = curvature, theta
        self.count += 1
        if self.count > self.most:
            self.drop_oldest()
        return True

    cdef void drop_oldest(self) noexcept nogil:
        cdef int i
        self.count -= 1
        for i in range(self.count):
            self.s[i], self.s[i + 1] = self.s[i + 1], self.s[i]
            self.y[i], self.y[i + 1] = self.y[i + 1], self.y[i]
            self.curvature[i] = self.curvature[i + 1]

    cdef void solve(self, double* v) noexcept nogil:
        cdef int i, n = self.n
        for i in range(self.count - 1, -1, -1):
            self.weights[i] = dot(n, self.s[i], v) / self.curvature[i]
            axpy(n, -self.weights[i], self.y[i], v)
        scale(n, 1 / self.theta, v)
        for i in range(self.count):
            axpy(n, self.weights[i] - dot(n, self.y[i], v) / self.curvature[i], self.s[i], v)

    cdef double gain_from_units(self, const double* ratio) noexcept nogil:
        """s'y has no units, so only the lengths change. The spare pair serves as workspace."""
        cdef int i, j, n = self.n
        cdef double* s = self.s[self.count]
        cdef double* y = self.y[self.count]
        cdef double total = 0
        for j in range(n):
            s[j] = 1 / ratio[j]
        for i in range(self.count):
            total += log(norm(n, self.s[i]) / weighted_norm(n, self.s[i], s, y))
            total += log(norm(n, self.y[i]) / weighted_norm(n, self.y[i], ratio, y))
        return exp(total / self.count) if self.count else 1

    cdef void change_units(self, const double* ratio) noexcept nogil:
        cdef int i, j
        cdef double length
        for i in range(self.count):
            for j in range(self.n):
                self.s[i][j] /= ratio[j]
                self.y[i][j] *= ratio[j]
        if self.count:
            length = norm(self.n, self.y[self.count - 1])
            self.theta = length / self.curvature[self.count - 1] * length

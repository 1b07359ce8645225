"""Projection along the constraints without a basis, in the ellipsoid of Dikin (1967).

Each constraint resists a move in proportion to its nearness. So none has to be called active or not, which at the end
of an interior-point method could not be done.
"""

from libc.math cimport INFINITY, NAN

from nlp_framework.linalg.dense cimport copy, fill

cdef double REFINED = 1e-14     # the backward error of a solve: the multipliers must balance the gradient to rounding


cdef class Tangent(WorkingSet):
    def __cinit__(self, int n, int m, Site site not None):
        cdef int order = n
        self.site, self.room, self.weights = site, self.arena.reals(site.domain.total), self.arena.reals(n)
        if site.domain.total > n:
            self.system = site.new_system()
            self.system.load_rows(0, site.domain.linear_pattern, site.domain.coefficients, NULL)
            order = self.system.order
            for m in range(site.domain.total, order):
                self.system.pinned[m] = True
        self.right, self.solution = self.arena.reals(order), self.arena.reals(order)

    cdef bint factor(self) noexcept nogil:
        cdef int i, n = self.n
        copy(n, self.site.sizes, self.unit)
        for i in range(n):
            self.weights[i] = 1 / self.unit[i] / self.unit[i] + 1 / self.room[i] / self.room[i]
        if self.system is None:
            return True
        for i in range(self.site.domain.total):
            self.system.pinned[i] = self.room[i] == (0 if i < n else INFINITY)
            self.system.diagonal[i] = 0 if self.system.pinned[i] else self.weights[i] if i < n else -self.room[i] ** 2
        self.system.load_rows(self.site.domain.linear, self.site.domain.pattern, self.site.point.entries, NULL)
        if not self.system.factor():
            return False
        self.is_dependent = self.system.ldl.zero > 0
        return True

    cdef void find_step(self, const double* slope, const double* wished, double* step) noexcept nogil:
        cdef int i, n = self.n
        for i in range(self.site.domain.total):
            self.right[i] = -slope[i] if i < n and slope != NULL else 0
            if wished != NULL and wished[i] != 0:
                self.right[i] += wished[i] / self.room[i] / self.room[i] if i < n else wished[i]
        if self.system is None:
            for i in range(n):
                self.solution[i] = self.right[i] / self.weights[i]
        elif not self.system.solve(self.right, self.solution, REFINED) < INFINITY:
            fill(self.system.order, NAN, self.solution)
        copy(n, self.solution, step)

    cdef void find_multipliers(self, const double* slope, double* multipliers) noexcept nogil:
        cdef int i
        self.find_step(slope, NULL, self.work)
        for i in range(self.site.domain.total):
            multipliers[i] = -self.solution[i] / (1 if i >= self.n else self.room[i] ** 2 or INFINITY)

    cdef void reduce(self, const double* gradient, int count, double* out) noexcept nogil:
        cdef int j
        self.find_step(gradient, NULL, out)
        for j in range(self.n):
            out[j] /= -self.unit[j]

    cdef void expand(self, const double* coordinates, int count, double* step) noexcept nogil:
        cdef int j
        for j in range(self.n):
            step[j] = -coordinates[j] / self.unit[j]
        self.find_step(step, NULL, step)

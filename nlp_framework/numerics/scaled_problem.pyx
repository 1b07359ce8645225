"""Scaling by the gradients at the start (Waechter and Biegler 2006, section 3.8)."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.core.domain cimport allowance, excess
from nlp_framework.core.tolerances cimport ROUNDED_VIOLATION, SIZE_FLOOR
from nlp_framework.linalg.dense cimport copy, fill, max_abs
from nlp_framework.linalg.sparse cimport Row

cdef double STEEPEST = 100      # g_max: a function is scaled down until no slope is steeper
# An objective whose slopes add up to less than this is scaled up, or it would be lost beside the barrier.
cdef double NEGLIGIBLE = 1e-3
cdef double HUGE_SIZE = 1e5     # beyond it the first shift of the Hessian, and the push off a bound, are out of scale
cdef double LEAST_FACTOR = 1e-8     # a slope at the start can be extreme by chance


cdef inline double factor_for(double slope) noexcept nogil:
    return max(STEEPEST / slope, LEAST_FACTOR) if slope > STEEPEST else 1


@cython.final
cdef class ScaledProblem:
    def __cinit__(self, Run run not None):
        self.arena, self.run, self.domain, self.n, self.m = Arena(), run, run.domain, run.n, run.domain.total - run.n
        self.weights, self.work = self.arena.reals(self.m), self.arena.reals(self.m)
        self.units, self.sizes = self.arena.reals(self.n), self.arena.reals(self.n)

    cdef void choose_units(self, int scaling) noexcept nogil:
        """On a mesh some starts are tiny because a function crosses zero, so there only huge ones show a unit."""
        cdef int j
        cdef double width
        cdef bint lopsided = self.run.scales.is_lopsided(self.run.x0, self.units)
        if scaling == IF_HUGE and max_abs(self.n, self.units) > HUGE_SIZE:
            for j in range(self.n):
                width = self.domain.high[j] - self.domain.low[j]
                self.units[j] = max(width if self.domain.origin[j] == 0 and width < INFINITY else self.units[j], 1.0)
        elif scaling != ALWAYS and not (scaling == IF_LOPSIDED and lopsided):
            fill(self.n, 1, self.units)

    cdef void choose_factors(self, Point point) noexcept nogil:
        cdef int i, j, k
        cdef double slope = 0, total = 0
        cdef Row row
        for j in range(self.n):
            if self.domain.low[j] < self.domain.high[j]:
                slope, total = max(slope, fabs(point.g[j]) * self.units[j]), total + fabs(point.g[j]) * self.units[j]
        self.objective = min(1 / total, 1 / LEAST_FACTOR) if 0 < total < NEGLIGIBLE else factor_for(slope)
        for i in range(self.m):
            row, slope = self.domain.row(self.n + i, point.entries), 0
            for k in range(row.count):
                slope = max(slope, fabs(row.entries[k]) * self.units[row.index[k]])
            self.weights[i] = factor_for(slope)

    cdef void row_values(self, Point point, double* out) noexcept nogil:
        cdef int i
        self.domain.linear_pattern.multiply(self.domain.coefficients, point.x, out)
        copy(self.domain.nonlinear, point.c, out + self.domain.linear)
        for i in range(self.m):
            out[i] *= self.weights[i]

    cdef void subtract_normals(self, Point point, const double* y, double* out) noexcept nogil:
        cdef int i
        for i in range(self.m):
            self.work[i] = -self.weights[i] * y[i]
        self.domain.linear_pattern.add_transposed(self.domain.coefficients, self.work, out)
        self.domain.pattern.add_transposed(point.entries, self.work + self.domain.linear, out)

    cdef const double* plain_multipliers(self, const double* y) noexcept nogil:
        cdef int i
        for i in range(self.domain.linear, self.m):
            self.work[i] = self.weights[i] * y[i]
        return self.work + self.domain.linear

    cdef bint is_feasible(self, Point point, double share) noexcept nogil:
        cdef int i, first = self.n + self.domain.linear
        cdef double value, amount, terms
        if self.m:
            self.run.scales.sizes(point.x, SIZE_FLOOR, self.sizes)
        for i in range(self.domain.total - 1, self.n - 1, -1):
            value = self.domain.value(i, point.x, point.c)
            amount = excess(value, self.domain.low[i], self.domain.high[i])
            if amount > 0:
                terms = self.domain.terms(i, value, point.x, self.sizes, point.entries)
                if amount > max(share * allowance(terms), ROUNDED_VIOLATION * terms) + (
                        self.run.row_noise(i - first) if i >= first else 0):
                    return False
        return True

    cdef double rounding(self, Point point, const double* y, double* worth) noexcept nogil:
        """The rows err independently, so their effects add as squares."""
        cdef int i, linear = self.domain.linear
        cdef double error, total = 0, squares = 0
        for i in range(self.m):
            error = DBL_EPSILON * self.domain.reach(self.n + i, point.x, point.entries)
            if i >= linear:
                error += DBL_EPSILON * fabs(point.c[i - linear]) + self.run.row_noise(i - linear)
            error *= self.weights[i]
            total, squares = total + error, squares + (y[i] * error) ** 2
        worth[0] = sqrt(squares)
        return total

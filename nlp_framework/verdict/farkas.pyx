"""The witness that the bounds and the linear constraints cannot be met: a Farkas vector, checked."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from nlp_framework.core.domain cimport allowance, excess, nearest_limit
from nlp_framework.core.scales cimport equilibrate, guess_scale
from nlp_framework.core.tolerances cimport ROUNDED_VIOLATION
from nlp_framework.linalg.dense cimport axpy, fill
from nlp_framework.linalg.sparse cimport Row
from nlp_framework.verdict.feasibility cimport Site

# A coefficient of the rows' sum has cancelled if it is below this share of its terms: the QP's test of dependence.
cdef double CANCELLED = 1e-10


cdef class Polyhedron:
    def __cinit__(self, Site site not None):
        cdef Domain domain = site.domain
        self.arena, self.domain = Arena(), domain
        self.sizes, self.work = self.arena.reals(domain.n), self.arena.reals(domain.n)
        if domain.linear:
            self.qp = site.new_projection(domain.linear)

    cdef bint project(self, double* x, const double* sizes) noexcept nogil:
        cdef int i, n = self.domain.n
        cdef double value
        cdef bint met = True
        self.domain.project(x)
        for i in range(n + self.domain.linear if self.qp is not None else 0):
            value = self.domain.value(i, x, NULL)
            self.qp.lower[i], self.qp.upper[i] = self.domain.low[i] - value, self.domain.high[i] - value
            self.qp.tolerance[i] = ROUNDED_VIOLATION * self.domain.terms(i, value, x, sizes, NULL)
            met &= excess(0, self.qp.lower[i], self.qp.upper[i]) <= self.qp.tolerance[i]
        if met:
            return True
        self.qp.load(sizes, NULL)
        if not self.qp.solve():
            return False
        axpy(n, 1, self.qp.step, x)
        self.domain.project(x)
        return True

    cdef bint is_empty(self) noexcept nogil:
        """It starts from zero, with sizes from the rows alone, so that the answer is the same from any start."""
        cdef int j, attempt, way, n = self.domain.n
        for j in range(n):
            if self.domain.low[j] > self.domain.high[j]:
                return True
        for attempt in range(2 if self.qp is not None else 0):
            fill(n, 0, self.sizes)
            if attempt == 0:
                equilibrate(self.domain, None, 0, self.sizes, self.work)
            for j in range(n):
                self.sizes[j] = self.sizes[j] or fabs(self.domain.origin[j]) or guess_scale(self.domain, j)
            fill(n, 0, self.work)
            if self.project(self.work, self.sizes) and self.is_plainly_met(self.work):
                continue
            way = 0
            while self.qp.find_weights(way):
                if self.is_contradiction(self.qp.multipliers + n):
                    return True
                way += 1
        return False

    cdef bint is_plainly_met(self, const double* x) noexcept nogil:
        """A projection can run off so far that rounding hides a contradiction."""
        cdef int i
        cdef double value, limit
        for i in range(self.domain.n, self.domain.n + self.domain.linear):
            value = self.domain.value(i, x, NULL)
            limit = nearest_limit(value, self.domain.low[i], self.domain.high[i])
            if not excess(value, self.domain.low[i], self.domain.high[i]) + DBL_EPSILON * self.domain.reach(
                    i, x, NULL) <= allowance(fabs(limit) or self.domain.reach(i, self.sizes, NULL)):
                return False
        return True

    cdef bint is_contradiction(self, const double* weights) noexcept nogil:
        """Any feasible x has sum(weight * row) . x >= sum(weight * limit). The bounds must keep it below that."""
        cdef int i, j, k, n = self.domain.n
        cdef double term, forgiven, shortfall = 0, terms = 0
        cdef double* coefficients = self.work
        cdef Row row
        fill(n, 0, coefficients)
        fill(n, 0, self.sizes)
        for i in range(self.domain.linear):
            if weights[i] != 0:
                term = weights[i] * (self.domain.low[n + i] if weights[i] > 0 else self.domain.high[n + i])
                # What a feasible point may miss the row by. With a limit of 0, the start gives the only size there is.
                forgiven = allowance(fabs(term / weights[i]) or self.domain.reach(n + i, self.domain.origin, NULL))
                shortfall, terms = shortfall + term - fabs(weights[i]) * forgiven, terms + fabs(term)
                row = self.domain.row(n + i, NULL)
                for k in range(row.count):
                    coefficients[row.index[k]] += weights[i] * row.entries[k]
                    self.sizes[row.index[k]] += fabs(weights[i] * row.entries[k])
        for j in range(n):
            if fabs(coefficients[j]) > CANCELLED * self.sizes[j]:
                term = coefficients[j] * (self.domain.high[j] if coefficients[j] > 0 else self.domain.low[j])
                shortfall, terms = shortfall - term, terms + fabs(term)
        return ROUNDED_VIOLATION * terms < shortfall < INFINITY

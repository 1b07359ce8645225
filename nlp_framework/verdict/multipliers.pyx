"""The multipliers at a point, fitted to the gradient over the constraints that are near a limit."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from nlp_framework.core.tolerances cimport ROUNDED_VIOLATION
from nlp_framework.linalg.dense cimport copy
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD
from nlp_framework.verdict.thresholds cimport AT_LIMIT

# An interior-point method ends up to this share of a constraint's reach away from it.
cdef double BARRIER_DISTANCE = 1e-4
# A multiplier that balances less than this share of the gradient is the QP's rounding.
cdef double WEIGHTLESS = 1e-13
# A member has a part in a dependent constraint if it makes up more than this share of its normal.
cdef double TAKES_PART = 1e-8


cdef class Multipliers:
    def __cinit__(self, Site site not None):
        cdef int total = site.domain.total
        self.arena, self.site, self.domain = Arena(), site, site.domain
        self.values, self.active = self.arena.reals(total), self.arena.integers(total)
        self.both, self.members = self.arena.integers(total), self.arena.integers(total)

    cdef inline bint is_equality(self, int i) noexcept nogil:
        return self.both[i]

    cdef inline double margin(self, int i, Nearness nearness) noexcept nogil:
        if nearness == TO_ITS_ALLOWANCE:
            return AT_LIMIT * self.site.terms[i] + self.site.row_noise(i)
        if nearness == AS_INTERIOR_POINTS_END:
            return BARRIER_DISTANCE * self.site.reach[i] + self.site.row_noise(i)
        # An offset, or a start that was far too large, makes the other two too wide.
        return ROUNDED_VIOLATION * self.domain.reach(i, self.site.point.x, self.site.point.entries)

    cdef int count_near(self, Nearness nearness) noexcept nogil:
        cdef int i, count = 0
        cdef double value
        for i in range(self.domain.total):
            value = self.site.values[i]
            count += self.domain.low[i] != self.domain.high[i] and (
                min(value - self.domain.low[i], self.domain.high[i] - value) <= self.margin(i, nearness))
        return count

    cdef void add_up(self) noexcept nogil:
        cdef int i, k, first = self.site.n + self.domain.linear
        cdef double weight, terms, noise
        self.gap = self.slopes = self.own_slopes = self.noise = self.squared_noise = 0
        for k in range(self.count):
            i = self.members[k]
            weight = self.values[i]
            terms = self.domain.terms(i, self.site.values[i], self.site.point.x, NULL, self.site.point.entries)
            self.gap += fabs(weight * (self.site.values[i] - (
                self.domain.low[i] if weight > 0 else self.domain.high[i]))) if weight != 0 else 0
            self.slopes += fabs(weight) * max(self.site.reach[i], terms)
            self.own_slopes += fabs(weight) * terms
            noise = fabs(weight) * (DBL_EPSILON * terms + (self.site.noise[1 + i - first] if i >= first else 0))
            self.noise, self.squared_noise = self.noise + noise, self.squared_noise + noise * noise

    cdef void fit(self, Nearness nearness) noexcept nogil:
        pass

    cdef void drop_weightless(self) noexcept nogil:
        pass

    cdef void refine(self, const double* gradient) noexcept nogil:
        pass

    cdef bint is_degenerate(self) noexcept nogil:
        return False


cdef class DenseMultipliers(Multipliers):
    def __cinit__(self, Site site):
        cdef int n = site.n, rows = site.domain.total - n
        if rows:
            self.qp, self.work = QP(n, rows), self.arena.reals(n)
            self.qp.watch, self.working = site.evaluator.watch, self.qp.working
        else:
            self.working = WorkingSet(n, 0)
        self.working.watch = site.evaluator.watch

    cdef void fit(self, Nearness nearness) noexcept nogil:
        cdef int i, side, n = self.site.n
        cdef double above, below, margin
        cdef const double* g = self.site.point.g
        if self.working.m:
            self.qp.restart(self.site.sizes)
        else:
            copy(n, self.site.sizes, self.working.unit)
            self.working.clear()
        for i in range(self.domain.total):
            above, below = self.site.values[i] - self.domain.low[i], self.domain.high[i] - self.site.values[i]
            margin = self.margin(i, nearness)
            self.both[i] = max(above, below) <= margin or self.domain.low[i] == self.domain.high[i]
            side = AT_LOWER if above <= margin or self.both[i] else AT_UPPER if below <= margin else NOT_HELD
            self.active[i], self.values[i] = side, 0
            if side and not self.working.m and (side * g[i] >= 0 or self.is_equality(i)):
                self.working.add(i, side)
                self.values[i] = g[i]
        if self.working.m:
            self.fit_to_rows()
        self.list_members()
        self.add_up()

    cdef void fit_to_rows(self) noexcept nogil:
        """They are those of the gradient's projection on the cone of feasible directions."""
        cdef int i, k, n = self.site.n
        cdef double steepest = 0
        self.domain.scatter(self.site.point.entries, self.qp.rows)
        for i in range(self.domain.total):
            self.qp.wanted[i], self.qp.tolerance[i] = self.active[i], INFINITY
            self.qp.lower[i] = 0 if self.active[i] == AT_LOWER else -INFINITY
            self.qp.upper[i] = 0 if self.active[i] == AT_UPPER or self.is_equality(i) else INFINITY
        for i in range(n):
            steepest = max(steepest, fabs(self.site.point.g[i]) * self.site.sizes[i])
        for i in range(n):
            self.qp.gradient[i] = self.site.point.g[i] / steepest if steepest > 0 else 0
        self.qp.solve(0)
        for k in range(self.working.free, n):
            i = self.working.member[k]
            if self.is_equality(i) or fabs(self.qp.multipliers[i]) * self.working.length(i) > WEIGHTLESS:
                self.values[i] = self.qp.multipliers[i] * steepest

    cdef void list_members(self) noexcept nogil:
        cdef int k
        self.count = self.site.n - self.working.free
        for k in range(self.count):
            self.members[k] = self.working.member[self.working.free + k]

    cdef void drop_weightless(self) noexcept nogil:
        cdef int i, k
        for k in range(self.working.free, self.site.n):
            i = self.working.member[k]
            if self.values[i] == 0 and not self.is_equality(i):
                self.working.drop(k)
        self.list_members()

    cdef void refine(self, const double* gradient) noexcept nogil:
        cdef int i, k
        self.working.reduce(gradient, self.site.n, self.work)
        self.working.solve_multipliers(self.work)
        for k in range(self.working.free, self.site.n):
            i = self.working.member[k]
            if self.work[k] * self.values[i] > 0:
                self.values[i] = self.work[k]

    cdef bint is_degenerate(self) noexcept nogil:
        cdef int i, k, parts, n = self.site.n
        for i in range(self.domain.total if self.working.m else 0):
            if not self.active[i] or self.working.side[i]:
                continue
            self.working.normal(i, self.work)
            self.working.solve_multipliers(self.work)
            parts = 0
            for k in range(self.working.free, n):
                parts += fabs(self.work[k]) * self.working.length(self.working.member[k]) > (
                    TAKES_PART * self.working.length(i))
            if parts > 1:
                return True
        return False

"""The multipliers of a sparse problem: those that leave the least of the gradient and of complementarity together."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.core.tolerances cimport SMALLEST_SIZE, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport all_finite, fill, scale
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.multipliers cimport AS_INTERIOR_POINTS_END, TO_ITS_ALLOWANCE, Nearness
from nlp_framework.verdict.thresholds cimport CONVERGED_BELOW

cdef double LEAST_SLACK = 4 * DBL_EPSILON   # of a constraint's reach: a smaller one is its rounding


cdef class SparseMultipliers(Multipliers):
    def __cinit__(self, Site site):
        self.working = self.tangent = Tangent(site.n, 0, site)
        self.estimates = self.arena.reals(site.domain.total)

    cdef int count_near(self, Nearness nearness) noexcept nogil:
        return 0    # one fit serves for every nearness

    cdef inline double slack(self, int i, double multiplier) noexcept nogil:
        return fabs(self.site.values[i] - (self.domain.low[i] if multiplier > 0 else self.domain.high[i]))

    cdef inline double least_slack(self, int i) noexcept nogil:
        return max(LEAST_SLACK * self.site.reach[i] + self.site.row_noise(i), SMALLEST_SIZE)

    cdef double tolerance(self) noexcept nogil:
        return max(CONVERGED_BELOW ** 2 * min(fabs(self.site.point.f), self.site.progress()), self.site.noise[0],
                   UNDERFLOW_GUARD)

    cdef inline bint is_wrong(self, int i, double multiplier) noexcept nogil:
        return multiplier != 0 and not self.both[i] and (
            not self.slack(i, multiplier) <= min(self.slack(i, -multiplier), 1 / UNDERFLOW_GUARD))

    cdef void fit(self, Nearness nearness) noexcept nogil:
        cdef int i, limited = 0
        cdef double above, below
        for i in range(self.domain.total):
            above, below = self.slack(i, 1), self.slack(i, -1)
            self.both[i] = self.domain.low[i] == self.domain.high[i] or (
                max(above, below) <= self.margin(i, TO_ITS_ALLOWANCE))
            self.tangent.room[i] = 0 if self.both[i] else max(min(above, below), self.least_slack(i))
            limited += 0 < self.tangent.room[i] < INFINITY
        self.least_product = self.tolerance() / max(1, limited)
        if self.tangent.factor():
            self.tangent.find_multipliers(self.site.point.g, self.estimates)
        if not all_finite(self.domain.total, self.estimates) or self.site.evaluator.halted():
            fill(self.domain.total, 0, self.estimates)
        self.choose_members()

    cdef void find_residual(self, double* out) noexcept nogil:
        cdef int j, n = self.site.n
        for j in range(n):
            out[j] = self.estimates[j] - self.site.point.g[j]
        self.domain.linear_pattern.add_transposed(self.domain.coefficients, self.estimates + n, out)
        self.domain.pattern.add_transposed(self.site.point.entries, self.estimates + n + self.domain.linear, out)
        scale(n, -1, out)

    cdef void choose_members(self) noexcept nogil:
        """A constraint that is merely near is active if its multiplier is a larger share than its slack."""
        cdef int i, n = self.site.n
        cdef double y, slack, usual = self.least_product / CONVERGED_BELOW ** 2, gap = 0
        cdef bint fixed = False
        self.count = 0
        for i in range(self.domain.total):
            y = self.estimates[i] = 0 if self.is_wrong(i, self.estimates[i]) else self.estimates[i]
            slack = min(self.slack(i, 1), self.slack(i, -1))
            self.active[i], self.values[i] = NOT_HELD, 0
            gap += fabs(y) * self.slack(i, y) if y != 0 else 0
            if slack < INFINITY and (self.both[i] or slack <= self.margin(i, TO_ITS_ALLOWANCE) or (
                    slack <= self.margin(i, AS_INTERIOR_POINTS_END) and (
                        slack * usual < fabs(y) * self.site.reach[i] ** 2))):
                self.active[i] = AT_LOWER if self.both[i] or slack == self.slack(i, 1) else AT_UPPER
                self.values[i], self.members[self.count] = y, i
                if y != 0 or self.both[i]:
                    self.count += 1
            if i < n:
                self.tangent.side[i] = self.active[i] if self.values[i] != 0 or self.both[i] else NOT_HELD
                fixed |= self.both[i]
        if fixed:
            self.find_residual(self.tangent.work)
            for i in range(n):
                self.values[i] = self.estimates[i] = self.estimates[i] + self.tangent.work[i] if self.both[i] else (
                    self.estimates[i])
                self.values[i] *= self.active[i] != NOT_HELD
        self.add_up()
        self.gap, self.noise = gap, sqrt(self.squared_noise)    # so many rows' errors do not all fall one way

    cdef bint harden(self) noexcept nogil:
        cdef int i, k
        fill(self.domain.total, INFINITY, self.tangent.room)
        for k in range(self.count):
            i = self.members[k]
            self.tangent.room[i] = 0 if self.both[i] else self.least_slack(i)
        return self.tangent.factor()

    cdef bint is_degenerate(self) noexcept nogil:
        return self.tangent.is_dependent or self.count > self.site.n

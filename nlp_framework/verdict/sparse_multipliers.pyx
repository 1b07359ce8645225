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
# Where constraints depend on each other, their slacks decide between the multipliers. A slack below this share of the
# reach has a square that is lost in the factor's rounding.
cdef double LEAST_ROOM = 1e-5
# Constraints that only nearly depend on each other, as second differences on a fine mesh do, need their true slacks.
cdef double TIGHT_ROOM = 1e-14
cdef double WRONG_SHARE = 1e-3      # of the near inequalities' weight: less is mended by Newton's step
cdef double PROJECTED_STEP = 1e-4   # in sizes: as far as an interior-point method ends from an active constraint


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
        for i in range(self.domain.total):
            self.both[i] = self.domain.low[i] == self.domain.high[i] or (
                max(self.slack(i, 1), self.slack(i, -1)) <= self.margin(i, TO_ITS_ALLOWANCE))
            limited += not self.both[i] and min(self.slack(i, 1), self.slack(i, -1)) < INFINITY
        self.least_product = self.tolerance() / max(1, limited)
        if self.estimate(LEAST_ROOM) and self.domain.total > self.site.n and self.has_wrong_signs():
            if (not self.estimate(TIGHT_ROOM) or self.has_wrong_signs()) and self.estimate(LEAST_ROOM):
                self.project_gradient()
        self.choose_members()

    cdef bint estimate(self, double least_room) noexcept nogil:
        cdef int i
        for i in range(self.domain.total):
            self.tangent.room[i] = 0 if self.both[i] else max(
                min(self.slack(i, 1), self.slack(i, -1)), self.least_slack(i), least_room * self.site.reach[i])
        if self.tangent.factor():
            self.tangent.find_multipliers(self.site.point.g, self.estimates)
            if all_finite(self.domain.total, self.estimates) and not self.site.evaluator.halted():
                return True
        fill(self.domain.total, 0, self.estimates)
        return False

    cdef bint has_wrong_signs(self) noexcept nogil:
        """At a minimum they show that the active constraints depend on each other, and other multipliers would do."""
        cdef int i
        cdef double wrong = 0, right = 0
        for i in range(self.domain.total):
            if self.both[i] or min(self.slack(i, 1), self.slack(i, -1)) > self.margin(i, AS_INTERIOR_POINTS_END):
                continue
            if self.is_wrong(i, self.estimates[i]):
                wrong += fabs(self.estimates[i]) * self.site.reach[i]
            else:
                right += fabs(self.estimates[i]) * self.site.reach[i]
        return wrong > max(WRONG_SHARE * right, self.tolerance() / CONVERGED_BELOW)

    cdef bint equip(self) noexcept with gil:
        try:
            self.projection = self.site.new_projection(self.domain.total - self.site.n)
        except BaseException as error:
            self.site.evaluator.watch.keep_error(error)
        return self.projection is not None

    cdef void project_gradient(self) noexcept nogil:
        """Take those of a short step down the gradient, projected onto the constraints. They have the right signs."""
        cdef int i, n = self.site.n
        cdef double* moved = self.values
        if self.projection is None and not self.equip():
            return
        for i in range(n):
            moved[i] = -self.site.point.g[i] * self.site.sizes[i] ** 2
        cdef double length = PROJECTED_STEP / self.site.length(moved)
        self.domain.linear_pattern.multiply(self.domain.coefficients, moved, moved + n)
        self.domain.pattern.multiply(self.site.point.entries, moved, moved + n + self.domain.linear)
        for i in range(self.domain.total):
            self.projection.lower[i] = (0 if self.both[i] else -self.slack(i, 1)) - length * moved[i]
            self.projection.upper[i] = (0 if self.both[i] else self.slack(i, -1)) - length * moved[i]
        self.projection.load(self.site.sizes, self.site.point.entries)
        if self.projection.solve():
            for i in range(self.domain.total):
                self.estimates[i] = self.projection.multipliers[i] / length

    cdef void find_residual(self, const double* multipliers, double* out) noexcept nogil:
        cdef int j, n = self.site.n
        for j in range(n):
            out[j] = multipliers[j] - self.site.point.g[j]
        self.domain.linear_pattern.add_transposed(self.domain.coefficients, multipliers + n, out)
        self.domain.pattern.add_transposed(self.site.point.entries, multipliers + n + self.domain.linear, out)
        scale(n, -1, out)

    cdef double gap_of(self, const double* multipliers) noexcept nogil:
        """The rounding of thousands of equalities does not all fall one way, so their terms keep their signs."""
        cdef int i
        cdef double y, gap = 0, offset = 0
        for i in range(self.domain.total):
            y = multipliers[i]
            if y != 0 and self.both[i]:
                offset += y * (self.site.values[i] - (self.domain.low[i] if y > 0 else self.domain.high[i]))
            elif y != 0 and not self.is_wrong(i, y):
                gap += fabs(y) * self.slack(i, y)
        return gap + fabs(offset)

    cdef void choose_members(self) noexcept nogil:
        """A constraint that is merely near is active if its multiplier is a larger share than its slack."""
        cdef int i, n = self.site.n
        cdef double y, slack, usual = self.least_product / CONVERGED_BELOW ** 2
        cdef bint fixed = False
        self.count = 0
        for i in range(self.domain.total):
            y = self.estimates[i] = 0 if self.is_wrong(i, self.estimates[i]) else self.estimates[i]
            slack = min(self.slack(i, 1), self.slack(i, -1))
            self.active[i], self.values[i] = NOT_HELD, 0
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
            self.find_residual(self.estimates, self.tangent.work)
            for i in range(n):
                self.values[i] = self.estimates[i] = self.estimates[i] + self.tangent.work[i] if self.both[i] else (
                    self.estimates[i])
                self.values[i] *= self.active[i] != NOT_HELD
        self.add_up()
        self.gap, self.noise = self.gap_of(self.estimates), sqrt(self.squared_noise)

    cdef bint harden(self) noexcept nogil:
        cdef int k
        fill(self.domain.total, INFINITY, self.tangent.room)
        for k in range(self.count):
            self.tangent.room[self.members[k]] = 0
        return self.tangent.factor()

    cdef bint is_degenerate(self) noexcept nogil:
        return not self.harden() or self.tangent.is_dependent

"""The quadratic subproblem that both SQP methods solve at each iteration."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from nlp_framework.core.domain cimport excess
from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.core.tolerances cimport FEASIBILITY_TOLERANCE, NOISE_MARGIN, SIZE_FLOOR
from nlp_framework.linalg.dense cimport axpy, copy, fill
from nlp_framework.linalg.qp cimport QP_SOLVED
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD
from nlp_framework.numerics.feasible cimport linear_qp, make_feasible
from nlp_framework.numerics.patience cimport is_exhausted, renew

cdef double NUDGE = 0.1     # of each parameter's size: enough to leave a saddle, too little to lose the progress made
cdef double BLIND_MARGIN = 8 * NOISE_MARGIN  # the noise here counts each term's error once, and a model's eight times
cdef double NOISY_VIOLATION = 2     # times a callable's noise is as good as none: half of what the verdict allows

cdef enum:
    BLIND_ITERATIONS = 3    # that may go nowhere, running, while a secant Hessian learns


cdef class Subproblem:
    def __cinit__(self, Run run not None, bint scaled=False, linear_tolerance=None):
        cdef Arena arena = Arena()
        self.arena, self.run, self.domain, self.n, self.always_scaled = arena, run, run.domain, run.n, scaled
        self.first, self.total = run.n + run.domain.linear, run.domain.total
        self.linear_tolerance = linear_tolerance or 0
        self.qp = linear_qp(run, self.total - self.n)
        self.values, self.magnitudes = arena.reals(self.total), arena.reals(self.total)
        self.sizes, self.residual = arena.reals(self.n), arena.reals(self.n)
        self.pinned, self.other_limits = arena.integers(self.total), arena.reals(self.total)
        self.active_column = run.column("active")

    cdef bint begin(self, Point point, int wanted) noexcept nogil:
        """Evaluate a start that meets the linear constraints. Every later iterate will meet them too."""
        self.nudges = 0
        renew(&self.patience)
        if self.domain.linear and not make_feasible(self.run, self.qp, self.linear_tolerance) or not self.run.begin(
                point, wanted):
            return False
        fill(self.total, INFINITY, self.qp.penalty)
        self.scaled = self.run.scales.is_lopsided(point.x, self.sizes) or self.always_scaled
        if not self.scaled:
            fill(self.n, 1, self.sizes)
        self.qp.restart(self.sizes)
        return True

    cdef void restart(self, Point point) noexcept nogil:
        """H = I, for parameters measured by their sizes."""
        self.run.scales.sizes(point.x, 1, self.sizes)
        self.qp.restart(self.sizes)

    cdef void linearise(self, Point point) noexcept nogil:
        cdef int i, n = self.n
        cdef double value, amount
        self.domain.stack(point.x, point.c, self.values)
        self.run.scales.sizes(point.x, SIZE_FLOOR, self.sizes)
        copy(n, point.g, self.qp.gradient)
        copy(<Py_ssize_t>point.nonlinear * n, point.jacobian, self.qp.rows + <Py_ssize_t>self.domain.linear * n)
        self.violation = self.relative_violation = 0
        copy(n, self.sizes, self.magnitudes)
        for i in range(n, self.total):
            self.magnitudes[i] = self.domain.terms(i, self.values[i], point.x, self.sizes, point.entries)
        for i in range(self.total):
            value = self.values[i]
            self.qp.lower[i], self.qp.upper[i] = self.domain.low[i] - value, self.domain.high[i] - value
            self.qp.tolerance[i] = max(FEASIBILITY_TOLERANCE * self.magnitudes[i],
                                       self.linear_tolerance if i < self.first else 0.0)
        for i in range(self.first, self.total):
            amount = excess(0, self.qp.lower[i], self.qp.upper[i])
            if amount > NOISY_VIOLATION * self.run.row_noise(i - self.first):
                self.violation = max(self.violation, amount)
                self.relative_violation = max(self.relative_violation, amount / self.magnitudes[i])

    cdef void crash(self, double tolerance) noexcept nogil:
        """The first working set: the inequalities that lie within the tolerance of a limit."""
        cdef int i
        for i in range(self.total):
            if fabs(self.qp.lower[i]) <= tolerance * (1 + fabs(self.domain.low[i])) < INFINITY:
                self.qp.wanted[i] = AT_LOWER
            elif fabs(self.qp.upper[i]) <= tolerance * (1 + fabs(self.domain.high[i])) < INFINITY:
                self.qp.wanted[i] = AT_UPPER

    cdef int solve(self) noexcept nogil:
        cdef int i, n = self.n
        cdef double weight
        if self.deactivation > 0:
            self.pin_active()
        cdef int outcome = self.qp.solve(self.domain.linear)
        while self.deactivation > 0 and self.unpin_wrong(outcome):
            outcome = self.qp.solve(self.domain.linear)
        copy(n, self.qp.gradient, self.residual)
        self.gap = self.noise = 0
        for i in range(self.total):
            weight = self.qp.multipliers[i]
            if weight == 0:
                continue
            if i < n:
                self.residual[i] -= weight
            else:
                axpy(n, -weight, self.qp.rows + <Py_ssize_t>(i - n) * n, self.residual)
            self.gap += fabs(weight * (self.qp.lower[i] if weight > 0 else self.qp.upper[i]))
            self.noise += fabs(weight) * (DBL_EPSILON * self.magnitudes[i] + (
                self.run.row_noise(i - self.first) if i >= self.first else 0))
        for i in range(self.total if self.deactivation > 0 else 0):
            self.unpin(i)
        return outcome

    cdef bint uses_linear_tolerance(self) noexcept nogil:
        """It forgives only a bound or a linear constraint that depends on others."""
        return (self.domain.linear or self.domain.bounded) and self.domain.may_be_dependent()

    cdef void pin_active(self) noexcept nogil:
        """Make equalities of the inequalities that are active at the point, as a primal QP would start with them.

        The dual method keeps every multiplier on its right side, so it has no test that LCDEACT could loosen.
        """
        cdef int i
        cdef double* lower = self.qp.lower
        cdef double* upper = self.qp.upper
        cdef double share, limit
        for i in range(self.total):
            share = self.linear_tolerance if i < self.first else 0
            limit = self.domain.low[i] if -lower[i] <= upper[i] else self.domain.high[i]
            if lower[i] == upper[i] or fabs(limit) == INFINITY or min(-lower[i], upper[i]) > max(
                    self.qp.tolerance[i], share * (fabs(limit) + 1)):
                continue
            if -lower[i] <= upper[i]:
                self.pinned[i], self.other_limits[i], upper[i] = AT_LOWER, upper[i], lower[i]
            else:
                self.pinned[i], self.other_limits[i], lower[i] = AT_UPPER, lower[i], upper[i]

    cdef bint unpin_wrong(self, int outcome) noexcept nogil:
        """Let go of the one whose multiplier is furthest beyond LCDEACT, or of all if the QP has no solution so."""
        cdef int i, worst = -1
        cdef double wrong, furthest = self.deactivation
        for i in range(self.total):
            wrong = -self.pinned[i] * self.qp.multipliers[i]
            if self.pinned[i] and outcome != QP_SOLVED:
                worst = i
                self.unpin(i)
            elif wrong > furthest:
                worst, furthest = i, wrong
        if worst >= 0:
            self.unpin(worst)
        return worst >= 0

    cdef void unpin(self, int i) noexcept nogil:
        cdef int side = self.pinned[i]
        if side == NOT_HELD:
            return
        (self.qp.upper if side == AT_LOWER else self.qp.lower)[i] = self.other_limits[i]
        if self.qp.working.side[i] != NOT_HELD:
            self.qp.working.side[i] = side      # the QP holds every equality at its lower limit
        self.pinned[i] = NOT_HELD

    cdef void relax(self, double share) noexcept nogil:
        """Ask the step to remove only this share of each violation."""
        cdef int i
        cdef double low, high
        for i in range(self.first, self.total):
            low, high = self.domain.low[i] - self.values[i], self.domain.high[i] - self.values[i]
            self.qp.lower[i] = share * low if low > 0 or low == high else low
            self.qp.upper[i] = share * high if high < 0 or low == high else high

    cdef double reach(self) noexcept nogil:
        """1, or less where a parameter has a max_step."""
        cdef int j
        cdef double length = 1
        for j in range(self.n if self.domain.max_step != NULL else 0):
            if self.qp.step[j] != 0:
                length = min(length, self.domain.max_step[j] / fabs(self.qp.step[j]))
        return length

    cdef double violation_at(self, const double* c, const double* weights) noexcept nogil:
        cdef int i
        cdef double total = 0
        for i in range(self.first, self.total):
            total += weights[i - self.first] * excess(c[i - self.first], self.domain.low[i], self.domain.high[i])
        return total

    cdef double linearised_violation(self, const double* weights) noexcept nogil:
        cdef int i
        cdef double total = 0
        for i in range(self.first, self.total):
            total += weights[i - self.first] * excess(self.values[i] + self.qp.values[i], self.domain.low[i],
                                                      self.domain.high[i])
        return total

    cdef double distance(self, Point point) noexcept nogil:
        cdef int i, j
        cdef double amount, slope, furthest = 0
        for i in range(point.nonlinear):
            amount = excess(point.c[i], self.domain.low[self.first + i], self.domain.high[self.first + i])
            slope = 0
            for j in range(self.n if amount > 0 else 0):
                slope += fabs(point.jacobian[<Py_ssize_t>i * self.n + j]) * self.qp.working.unit[j]
            furthest = max(furthest, amount / slope if amount > 0 else 0)
        return furthest

    cdef void place(self, Point point, double length, Point trial) noexcept nogil:
        cdef int j, side
        for j in range(self.n):
            trial.x[j], side = point.x[j] + length * self.qp.step[j], self.qp.working.side[j]
            if side and length == 1:
                trial.x[j] = self.domain.low[j] if side == AT_LOWER else self.domain.high[j]

    cdef bint nudge(self, Point point, Point spare, int wanted) noexcept nogil:
        """Move a little off a stationary point of the violation, which may be a saddle or a maximum of it. Once."""
        if self.nudges:
            return False
        self.nudges += 1
        copy(self.n, point.x, self.run.x0)
        self.run.scales.perturb(self.run.x0, NUDGE, 0)
        if self.domain.linear and not make_feasible(self.run, self.qp, self.linear_tolerance):
            return False
        copy(self.n, self.run.x0, spare.x)
        if not (self.run.evaluate(spare) and (
                self.run.linearise(spare) != NULL if wanted & FACTOR else self.run.differentiate(spare))):
            return False
        point.swap(spare)
        self.run.retry(False)
        return True

    cdef bint advance(self, Point point, double decrement, Stop at_rounding) noexcept nogil:
        """Run.advance. A feasible run whose decrement is lost in rounding and goes nowhere ends with `at_rounding`."""
        cdef bint blind = self.run.feasible and decrement <= BLIND_MARGIN * (
            self.noise + DBL_EPSILON * fabs(point.f) + self.run.noise())
        self.run.note(self.active_column, self.n - self.qp.working.free)
        self.run.expect(self.residual, self.qp.step, decrement, NULL)
        if self.run.advance(point) and is_exhausted(&self.patience, decrement, blind, BLIND_ITERATIONS):
            renew(&self.patience)
            if not self.run.refine():
                self.run.halt(at_rounding)
        return not self.run.stop

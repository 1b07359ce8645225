"""Merit functions: Han and Powell's exact penalty, and NPSOL's augmented Lagrangian."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.core.tolerances cimport OVERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, clip, dot, fill

cdef double LEAST_DESCENT = 1e-3        # of p'Hp. The slope is steeper than this in theory, but rounding can spoil it

# The augmented Lagrangian's penalties.
cdef double LEAST_GRADIENT = 1e-6       # of a constraint's residual: stands in for a gradient that vanishes
cdef double PENALTY_MARGIN = 2          # times the least that will do, so that it is not raised at every step
cdef double EXCESSIVE_PENALTY = 4       # times that least: a larger one is lowered, as in NPSOL
cdef double MOST_LOWERING = 10          # the factor by which it is, at most
cdef double RELUCTANCE_GROWTH = 2, MOST_RELUCTANCE = 1e6    # lowering must end, for the method to converge


cdef class Merit(Line):
    def __cinit__(self, Subproblem sub not None, int wanted, double precision):
        self.arena, self.sub, self.run, self.m = Arena(), sub, sub.run, sub.domain.nonlinear
        self.origin, self.trial, self.best = Point(0, 0, self.arena), self.run.point(), self.run.point()
        self.wanted, self.precision = wanted, precision

    cdef void look_from(self, Point point) noexcept nogil:
        self.origin.x, self.reach = point.x, self.sub.reach()
        self.noise = self.precision * (fabs(point.f) + self.sub.noise / DBL_EPSILON) + self.run.noise()

    cdef bint evaluate(self, double length) noexcept nogil:
        self.length, self.has_slope = length, False
        self.sub.place(self.origin, length, self.trial)
        return self.run.evaluate(self.trial)

    cdef bint differentiate(self, Point point) noexcept nogil:
        return self.run.linearise(point) != NULL if self.wanted & FACTOR else self.run.differentiate(point)

    cdef void keep(self) noexcept nogil:
        self.best.swap(self.trial)
        self.best_has_slope, self.best_value = self.has_slope, self.trial_value


cdef class ExactPenalty(Merit):
    def __cinit__(self, *_arguments):
        self.weights = self.arena.reals(self.m)

    cdef double at(self, Point point) noexcept nogil:
        return point.f + self.sub.violation_at(point.c, self.weights)

    cdef void aim(self, Point point) noexcept nogil:
        """The slope is the change in the merit function, with f and c linearised, over the whole step."""
        cdef int i
        self.look_from(point)
        self.start = self.at(point)
        self.start_slope = (dot(point.n, point.g, self.sub.qp.step) + self.sub.linearised_violation(self.weights)
                            - self.sub.violation_at(point.c, self.weights))
        self.start_slope = min(self.start_slope, -LEAST_DESCENT * self.sub.qp.curvature)
        for i in range(self.m):
            if self.sub.qp.multipliers[self.sub.first + i] != 0:
                self.noise += self.precision * self.weights[i] * self.sub.magnitudes[self.sub.first + i]

    cdef double value(self, double length) noexcept nogil:
        self.trial_value = self.at(self.trial) if self.evaluate(length) else NAN if self.run.stop else INFINITY
        return self.trial_value


cdef class AugmentedLagrangian(Merit):
    def __cinit__(self, *_arguments):
        self.multipliers, self.multiplier_step = self.arena.reals(self.m), self.arena.reals(self.m)
        self.slacks, self.slack_step = self.arena.reals(self.m), self.arena.reals(self.m)
        self.rho, self.weights = self.arena.reals(self.m), self.arena.reals(self.m)

    cdef void begin(self) noexcept nogil:
        fill(self.m, 0, self.rho)
        fill(self.m, NAN, self.multipliers)
        self.reluctance = 1

    cdef void aim(self, Point point) noexcept nogil:
        cdef int i, k, first = self.sub.first
        cdef double r, low, high
        self.look_from(point)
        self.start, self.start_slope = point.f, dot(point.n, point.g, self.sub.qp.step)
        for i in range(self.m):
            k = first + i
            if self.multipliers[i] != self.multipliers[i]:
                self.multipliers[i] = self.sub.qp.multipliers[k]
            low, high = self.sub.domain.low[k], self.sub.domain.high[k]
            # Each slack is reset to its own minimiser of the merit function.
            self.slacks[i] = clip(point.c[i] - (self.multipliers[i] / self.rho[i] if self.rho[i] > 0 else 0), low, high)
            r = point.c[i] - self.slacks[i]
            self.multiplier_step[i], self.slack_step[i] = self.sub.qp.multipliers[k] - self.multipliers[i], (
                self.sub.qp.values[k] + r)
            self.start -= self.multipliers[i] * r
            self.start_slope += (self.multipliers[i] - self.multiplier_step[i]) * r
        self.raise_penalties(point, self.start_slope + self.sub.qp.curvature / 2)
        for i in range(self.m):
            r = point.c[i] - self.slacks[i]
            self.start += self.rho[i] * r * r / 2
            self.start_slope -= self.rho[i] * r * r
            self.noise += self.precision * self.rho[i] * fabs(r) * self.sub.magnitudes[first + i]
        self.start_slope = min(self.start_slope, -LEAST_DESCENT * self.sub.qp.curvature)

    cdef void raise_penalties(self, Point point, double needed) noexcept nogil:
        """The least penalties with sum rho r^2 = needed, which make the slope at most -p'Hp / 2.

        "Least" is by the norm in which each constraint is measured by the length of its gradient.
        """
        cdef int i
        cdef double r, length, least, total = 0
        cdef bint excessive, lowered = False
        for i in range(self.m):
            r = point.c[i] - self.slacks[i]
            self.weights[i] = 0
            if needed > self.noise and r != 0:
                length = max(self.sub.qp.working.length(self.sub.first + i), LEAST_GRADIENT * fabs(r))
                self.weights[i] = (r / length) ** 2
                total += self.weights[i] ** 2
        for i in range(self.m):
            r = point.c[i] - self.slacks[i]
            least = needed * self.weights[i] ** 2 / total / r / r if self.weights[i] > 0 and total > 0 else 0
            excessive = self.rho[i] > EXCESSIVE_PENALTY * self.reluctance * least and self.rho[i] > 0
            if least > self.rho[i]:
                self.rho[i] = min(PENALTY_MARGIN * least, OVERFLOW_GUARD)
            elif excessive and self.reluctance < MOST_RELUCTANCE:
                self.rho[i] = max(sqrt(self.rho[i] * least), self.rho[i] / MOST_LOWERING)
                lowered = True
        if lowered:
            self.reluctance *= RELUCTANCE_GROWTH

    cdef double value(self, double length) noexcept nogil:
        cdef int i
        cdef double r
        if not self.evaluate(length):
            return NAN if self.run.stop else INFINITY
        cdef double total = self.trial.f
        for i in range(self.m):
            r = self.trial.c[i] - self.slacks[i] - length * self.slack_step[i]
            total += r * (self.rho[i] * r / 2 - self.multipliers[i] - length * self.multiplier_step[i])
        self.trial_value = total if total == total else INFINITY
        return self.trial_value

    cdef double slope(self) noexcept nogil:
        cdef int i, n = self.run.n
        cdef double r, rate
        self.has_slope = self.differentiate(self.trial)
        if not self.has_slope:
            return NAN
        cdef double total = dot(n, self.trial.g, self.sub.qp.step)
        for i in range(self.m):
            r = self.trial.c[i] - self.slacks[i] - self.length * self.slack_step[i]
            rate = dot(n, self.trial.jacobian + <Py_ssize_t>i * n, self.sub.qp.step) - self.slack_step[i]
            total += (rate * (self.rho[i] * r - self.multipliers[i] - self.length * self.multiplier_step[i])
                      - self.multiplier_step[i] * r)
        return total

    cdef void accept(self, double length) noexcept nogil:
        axpy(self.m, length, self.multiplier_step, self.multipliers)

"""The barrier problem of an interior-point method, and its iterate. Equations are Waechter and Biegler's (2006)."""

cimport cython
from libc.math cimport INFINITY, M_LN2, fabs, frexp, isfinite, log, sqrt

from nlp_framework.core.tolerances cimport SQRT_OVERFLOW_GUARD, SQRT_UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport clip, copy, dot, fill, max_abs

cdef double DAMPING = 1e-5          # kappa_d, section 3.7
cdef double PENALTY = 1000          # rho, on the violations in the restoration (29)
cdef double MULTIPLIER_SPREAD = 1e10    # kappa_Sigma: z stays within this factor of mu / slack (16)
cdef double USUAL_MULTIPLIER = 100  # s_max: larger ones loosen the tests of the dual equations (6)
# A slack below this share of its limit has lost half its digits in the variable, and is carried apart from it.
cdef double LOST_SLACK = 1e-8
# A multiplier above the first number, once the rows are met to within the second, belongs to a side that has no room.
cdef double NO_ROOM = 1e7, NEARLY_MET = 1e-7
cdef double MOST_PUSH = 0.25        # of the distance between two bounds, so that pushes off both never cross


cdef double pushed(double value, double low, double high, double unit, double push) noexcept nogil:
    """Section 3.6."""
    if low > -INFINITY:
        value = max(value, low + push * min(max(unit, fabs(low)), high - low))
    if high < INFINITY:
        value = min(value, high - push * min(max(unit, fabs(high)), high - low))
    return value


cdef inline double sum_of_logs(int count, const double* values) noexcept nogil:
    """By a running product, which needs one logarithm in all."""
    cdef int k, exponent
    cdef double product = 1, exponents = 0
    for k in range(count):
        product *= clip(values[k], SQRT_UNDERFLOW_GUARD, SQRT_OVERFLOW_GUARD)
        if not SQRT_UNDERFLOW_GUARD < product < SQRT_OVERFLOW_GUARD:
            product = frexp(product, &exponent)
            exponents += exponent
    return log(product) + M_LN2 * exponents


cdef inline double reach(int count, const double* values, const double* steps, double share) noexcept nogil:
    """The rule of the fraction to the boundary (15)."""
    cdef int k
    cdef double steepest = 0
    for k in range(count):
        steepest = max(steepest, -steps[k] / values[k])
    return (1 - share) / steepest if steepest > 1 - share else 1


@cython.final
cdef class BarrierPoint:
    def __cinit__(self, Barrier barrier not None):
        cdef Arena arena = barrier.arena
        self.point, self.w = barrier.run.point(), arena.reals(barrier.count)
        self.slack, self.z = arena.reals(barrier.sides), arena.reals(barrier.sides)
        self.y, self.h = arena.reals(barrier.m), arena.reals(barrier.m)

    cdef void swap(self, BarrierPoint other) noexcept nogil:
        self.point.swap(other.point)
        self.w, other.w, self.slack, other.slack = other.w, self.w, other.slack, self.slack
        self.z, other.z, self.y, other.y, self.h, other.h = other.z, self.z, other.y, self.y, other.h, self.h
        self.theta, other.theta, self.cost, other.cost = other.theta, self.theta, other.cost, self.cost
        self.distance, other.distance = other.distance, self.distance
        self.repulsion, other.repulsion = other.repulsion, self.repulsion

    cdef void assign(self, BarrierPoint other, Barrier barrier) noexcept nogil:
        self.point.assign(other.point)
        copy(barrier.count, other.w, self.w)
        copy(barrier.sides, other.slack, self.slack)
        copy(barrier.sides, other.z, self.z)
        copy(barrier.m, other.y, self.y)
        copy(barrier.m, other.h, self.h)
        self.theta, self.cost, self.distance, self.repulsion = other.theta, other.cost, other.distance, other.repulsion


@cython.final
cdef class Barrier:
    def __cinit__(self, ScaledProblem problem not None, bint elastic):
        cdef int i, n = problem.n, m = problem.m, most = n + m + 2 * m * elastic
        cdef const double* low = problem.domain.low
        cdef const double* high = problem.domain.high
        cdef Arena arena = Arena()
        self.arena, self.run, self.problem, self.elastic, self.n, self.m = arena, problem.run, problem, elastic, n, m
        self.row, self.sign, self.level = arena.integers(most), arena.reals(most), arena.reals(m)
        self.variable, self.senses, self.count = arena.integers(2 * most), arena.integers(2 * most), n
        for i in range(n + m):
            if low[i] < high[i]:
                self.add_sides(i if i < n else self.count, low[i], high[i])
            if low[i] < high[i] and i >= n:
                self.row[self.count], self.sign[self.count] = i - n, -1
                self.count += 1
        self.plain_count, self.plain_sides = self.count, self.sides
        for i in range(2 * m * elastic):
            self.add_sides(self.count, 0, INFINITY)
            self.row[self.count], self.sign[self.count] = i // 2, 1 if i & 1 else -1
            self.count += 1
        self.limit, self.ds, self.dz = arena.reals(self.sides), arena.reals(self.sides), arena.reals(self.sides)
        self.damping, self.dw, self.dy = arena.reals(self.count), arena.reals(self.count), arena.reals(m)
        self.gradient, self.reduced = arena.reals(self.count), arena.reals(self.count)
        self.residual, self.closed = arena.reals(self.count), arena.integers(self.count)
        self.sense = arena.reals(self.sides)
        self.centre, self.pull = arena.reals(n * elastic), arena.reals(n * elastic)
        self.now, self.trial = BarrierPoint(self), BarrierPoint(self)

    cdef void add_sides(self, int j, double low, double high) noexcept:
        cdef int sense
        for sense in (1, -1):
            if isfinite(low if sense > 0 else high):
                self.variable[self.sides], self.senses[self.sides] = j, sense
                self.sides += 1

    cdef void set_limits(self) noexcept nogil:
        cdef int b, i, j, n = self.n
        cdef const double* limits
        for i in range(self.m):
            self.level[i] = self.problem.weights[i] * self.problem.domain.low[n + i]
        for j in range(n, self.plain_count):
            self.level[self.row[j]] = 0
        for j in range(self.count):
            self.damping[j], self.closed[j] = 0, j < n and self.problem.domain.low[j] == self.problem.domain.high[j]
        for b in range(self.sides):
            self.sense[b] = self.senses[b]
            j, limits = self.variable[b], self.problem.domain.low if self.sense[b] > 0 else self.problem.domain.high
            self.limit[b] = limits[j] if j < n else 0 if b >= self.plain_sides else (
                self.problem.weights[self.row[j]] * limits[n + self.row[j]])
            self.damping[j] += DAMPING * self.sense[b] / self.unit(j)

    cdef void enter(self, double push) noexcept nogil:
        cdef int b, i, j, n = self.n
        cdef double weight
        cdef double* values = self.now.h
        copy(n, self.now.point.x, self.now.w)
        self.problem.row_values(self.now.point, values)
        for j in range(n, self.count):
            i = self.row[j]
            weight = self.problem.weights[i]
            self.now.w[j] = pushed(values[i], weight * self.problem.domain.low[n + i],
                                   weight * self.problem.domain.high[n + i], 1, push)
        for b in range(self.sides):
            self.now.slack[b] = max(self.sense[b] * (self.now.w[self.variable[b]] - self.limit[b]),
                                    SQRT_UNDERFLOW_GUARD)
        self.measure(self.now)

    cdef void adopt(self, const double* multipliers) noexcept nogil:
        cdef int b, i, j
        for i in range(self.m):
            self.now.y[i] = self.problem.objective * multipliers[self.n + i] / self.problem.weights[i]
        for b in range(self.sides):
            j = self.variable[b]
            self.now.z[b] = max(0.0, self.sense[b] * (
                self.problem.objective * multipliers[j] if j < self.n else self.now.y[self.row[j]]))
        self.linearise()

    cdef void recentre(self) noexcept nogil:
        cdef int b, j
        cdef double least
        cdef double* w = self.now.w
        for b in range(self.sides):
            j = self.variable[b]
            least = self.mu / max(self.now.z[b], sqrt(self.mu) / self.unit(j))
            if self.damping[j] == 0:    # it has both sides, which are next to each other
                least = min(least, MOST_PUSH * fabs(self.limit[b] - self.limit[b + <int>self.sense[b]]))
            if self.now.slack[b] < least:
                self.now.slack[b], w[j] = least, self.limit[b] + self.sense[b] * least
        self.find_slacks(self.now)
        for b in range(self.sides):
            self.now.z[b] = max(self.now.z[b], self.mu / self.now.slack[b])

    cdef void enter_elastic(self, Barrier plain) noexcept nogil:
        cdef int b, j
        self.set_limits()
        self.mu = max(plain.mu, max_abs(self.m, plain.now.h))
        self.now.point.assign(plain.now.point)
        copy(plain.count, plain.now.w, self.now.w)
        copy(plain.sides, plain.now.slack, self.now.slack)
        for j in range(self.n):
            self.centre[j] = plain.now.w[j]
            self.pull[j] = 1 / max(self.problem.units[j], fabs(self.centre[j])) ** 2
        copy(plain.sides, plain.sense, self.sense)
        for j in range(plain.count):
            self.closed[j] = plain.closed[j]
        for b in range(plain.sides):
            self.now.z[b] = min(plain.now.z[b], PENALTY / self.unit(self.variable[b]))
        self.relax()

    cdef bint close_sides(self) noexcept nogil:
        """Constraints that can be met only as equalities leave no interior, and their multipliers grow without end."""
        cdef int b, j
        cdef bint any_closed = False
        for b in range(self.sides if max_abs(self.m, self.now.h) <= NEARLY_MET else 0):
            j = self.variable[b]
            if self.sense[b] and self.now.z[b] * self.unit(j) > NO_ROOM * max(1.0, self.mu):
                self.now.w[j], self.sense[b], self.closed[j], any_closed = self.limit[b], 0, True, True
                self.now.slack[b], self.now.z[b], self.damping[j] = 1, self.mu, 0
        return any_closed

    cdef void relax(self) noexcept nogil:
        """They go where the barrier function is least (33)."""
        cdef int b, j
        cdef double broken, half, least = self.mu / (2 * PENALTY)
        fill(self.count - self.plain_count, 0, self.now.w + self.plain_count)
        self.measure(self.now)
        for b in range(self.plain_sides, self.sides):
            j = self.variable[b]
            broken = self.now.h[self.row[j]]
            half = fabs(broken) / 2
            self.now.slack[b] = self.now.w[j] = least + least * least / (half + sqrt(half * half + least * least)) + (
                max(0.0, -self.sign[j] * broken))
            self.now.z[b] = self.mu / self.now.slack[b]
        fill(self.m, 0, self.now.y)
        self.measure(self.now)
        self.linearise()

    cdef inline double unit(self, int j) noexcept nogil:
        return self.problem.units[j] if j < self.n else 1

    cdef void take_from(self, Barrier elastic) noexcept nogil:
        self.trial.point.assign(elastic.now.point)
        copy(self.count, elastic.now.w, self.trial.w)
        copy(self.sides, elastic.now.slack, self.trial.slack)
        self.measure(self.trial)

    cdef void find_slacks(self, BarrierPoint at) noexcept nogil:
        """On entry `slack` has the values that the step gives."""
        cdef int b
        cdef double distance
        cdef double* w = at.w
        for b in range(self.sides):
            distance = self.sense[b] * (w[self.variable[b]] - self.limit[b])
            if distance > LOST_SLACK * fabs(self.limit[b]):
                at.slack[b] = distance
            else:
                w[self.variable[b]] = self.limit[b] + self.sense[b] * at.slack[b]

    cdef void measure(self, BarrierPoint at) noexcept nogil:
        cdef int i, j
        cdef double* h = at.h
        self.problem.row_values(at.point, h)
        for j in range(self.n, self.count):
            h[self.row[j]] += self.sign[j] * at.w[j]
        if self.count > self.n and at is self.trial and not self.elastic:
            self.reset_slacks(at)
        at.theta = at.distance = 0
        for i in range(self.m):
            h[i] -= self.level[i]
            at.theta += fabs(h[i])
        at.repulsion = dot(self.count, self.damping, at.w) - sum_of_logs(self.sides, at.slack) if self.sides else 0
        at.cost = 0 if self.elastic else self.problem.objective * at.point.f
        for j in range(self.plain_count, self.count):
            at.cost += PENALTY * at.w[j]
        for j in range(self.n * self.elastic):
            at.distance += self.pull[j] * (at.w[j] - self.centre[j]) ** 2 / 2

    cdef void reset_slacks(self, BarrierPoint at) noexcept nogil:
        """A row that is further inside its one limit than its variable says is taken at its word."""
        cdef int b, j
        cdef double gain
        for b in range(self.sides):
            j = self.variable[b]
            gain = self.sense[b] * at.h[self.row[j]] if j >= self.n and self.damping[j] != 0 else 0
            if gain > at.slack[b]:
                at.slack[b] += gain
                at.w[j] += at.h[self.row[j]]
                at.h[self.row[j]] = 0

    cdef double value(self, BarrierPoint at) noexcept nogil:
        return at.cost + sqrt(self.mu) * at.distance + self.mu * at.repulsion

    cdef void linearise(self) noexcept nogil:
        cdef int b, j, n = self.n
        cdef double factor = sqrt(self.mu) if self.elastic else self.problem.objective
        for j in range(n):
            self.gradient[j] = self.reduced[j] = factor * (
                self.pull[j] * (self.now.w[j] - self.centre[j]) if self.elastic else self.now.point.g[j])
        self.problem.subtract_normals(self.now.point, self.now.y, self.reduced)
        for j in range(n, self.count):
            self.gradient[j] = PENALTY if j >= self.plain_count else 0
            self.reduced[j] = self.gradient[j] - self.sign[j] * self.now.y[self.row[j]]
        copy(self.count, self.reduced, self.residual)
        for b in range(self.sides):
            self.residual[self.variable[b]] -= self.sense[b] * self.now.z[b]
        for j in range(self.count):
            if self.closed[j]:
                self.reduced[j] = self.residual[j] = 0

    cdef double slope(self) noexcept nogil:
        cdef int b
        cdef double approach = dot(self.count, self.damping, self.dw)
        for b in range(self.sides):
            approach -= self.ds[b] / self.now.slack[b]
        return dot(self.count, self.gradient, self.dw) + self.mu * approach

    cdef double gap(self) noexcept nogil:
        return dot(self.sides, self.now.slack, self.now.z)

    cdef double infeasibility(self) noexcept nogil:
        cdef int j
        cdef double worst = max_abs(self.m, self.now.h)
        for j in range(self.count):
            worst = max(worst, fabs(self.residual[j]) * self.unit(j))
        return worst

    cdef double error(self, double mu) noexcept nogil:
        cdef int b, i, j
        cdef double dual = 0, centrality = 0, bounds = 0, rows = 0
        for j in range(self.count):
            dual = max(dual, fabs(self.residual[j] + mu * self.damping[j]) * self.unit(j))
        for b in range(self.sides):
            j = self.variable[b]
            centrality = max(centrality, fabs(self.now.slack[b] * self.now.z[b] - mu))
            bounds += self.now.z[b] * self.unit(j)
        for i in range(self.m):
            rows += fabs(self.now.y[i])
        return max(dual / max(1.0, (rows + bounds) / max(1, self.m + self.sides) / USUAL_MULTIPLIER),
                   centrality / max(1.0, bounds / max(1, self.sides) / USUAL_MULTIPLIER), max_abs(self.m, self.now.h))

    cdef double primal_reach(self, double share) noexcept nogil:
        cdef int j
        cdef double length = reach(self.sides, self.now.slack, self.ds, share)
        for j in range(self.n if self.problem.domain.max_step != NULL else 0):
            length = min(length, self.problem.domain.max_step[j] / fabs(self.dw[j]))
        return length

    cdef double dual_reach(self, double share) noexcept nogil:
        return reach(self.sides, self.now.z, self.dz, share)

    cdef bint try_step(self, double length) noexcept nogil:
        cdef int b, j
        for j in range(self.count):
            self.trial.w[j] = self.now.w[j] + length * self.dw[j]
        for b in range(self.sides):
            self.trial.slack[b] = max(self.now.slack[b] + length * self.ds[b], SQRT_UNDERFLOW_GUARD)
        self.find_slacks(self.trial)
        copy(self.n, self.trial.w, self.trial.point.x)
        if not self.run.evaluate(self.trial.point):
            return False
        self.measure(self.trial)
        return isfinite(self.trial.theta + self.trial.cost)

    cdef void step_multipliers(self, double length, double dual_length) noexcept nogil:
        cdef int b, i
        cdef double central
        for i in range(self.m):
            self.trial.y[i] = self.now.y[i] + length * self.dy[i]
        for b in range(self.sides):
            central = self.mu / self.trial.slack[b]
            self.trial.z[b] = clip(self.now.z[b] + dual_length * self.dz[b], central * (1 / MULTIPLIER_SPREAD),
                                   central * MULTIPLIER_SPREAD)

"""The feasible active-set strategy of SAS, shared by every method that takes bounds and linear constraints."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite

from nlp_framework.core.stops cimport NO_PROGRESS, PRECISION, VERTEX
from nlp_framework.core.tolerances cimport FEASIBILITY_TOLERANCE, NOISE_MARGIN, SIZE_FLOOR
from nlp_framework.linalg.dense cimport axpy, copy, dot, equal, fill, max_abs, multiply
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD
from nlp_framework.numerics.feasible cimport linear_qp, make_feasible
from nlp_framework.numerics.patience cimport is_exhausted, renew

# SAS moves a start to the middle of a range that is narrower than this, and otherwise inside by one part in so many.
cdef double NARROW_RANGE = 4, INSET_PARTS = 10

# Rounding errors, in units of eps times the size of the terms.
cdef double BOUND_ROUNDING = 4          # of a bound's slack: one subtraction
cdef double ROW_ROUNDING = 64           # of a linear constraint's: a dot product, and the drift of earlier steps
cdef double LCEPSILON_ROUNDING = 16     # the least that LCEPSILON can ask for
cdef double OBJECTIVE_ROUNDING = 8      # of f, from its own last bits and those of x
cdef double PROJECTION_ROUNDING = 32    # of Z'g

# Releasing a constraint.
cdef double RELEASE_SHARE = 1e-3        # LCDEACT's default, of the projected gradient: smaller multipliers zigzag
cdef double ZERO_MULTIPLIER = 1e-13     # of the gradient: the sign of a smaller multiplier is rounding
cdef double STATIONARY_SHARE = 1e-9     # of the gradient: Bland's rule applies once no more than this is free

# Putting the point back on the working set.
cdef double DRIFT_MARGIN = 2            # times the slack that counts as active, so that rounding is not chased
cdef double NEGLIGIBLE_DRIFT = 1e-13    # relative: not worth a correction, or an evaluation after one
cdef double LARGEST_RESTORATION = 1e-6  # relative: a longer correction comes from nearly dependent members

# Taking up a constraint.
cdef double DEGENERATE_STEP = 1e-10     # a constraint that is met within this share of the step leaves it no room
cdef double PARALLEL_COSINE = 1e-14     # a step at this cosine to a normal runs along the constraint, but for rounding
cdef enum:
    PASSES_PER_CONSTRAINT = 10          # Bland's rule ends in exact arithmetic; this ends it in any

# The relative error that is assumed of an objective whose steps fail starts here, and grows up to about sqrt(eps).
cdef double FIRST_ROUGHNESS = 1e-13, ROUGHNESS_GROWTH = 100, MOST_ROUGHNESS = 1e-8
cdef double ROUGH_DECREMENT = 1e-6      # of |f|: noise is not to blame where more decrease than this is expected


cdef inline double repaired(double x, double low, double high) noexcept nogil:
    """SAS's rule for a start outside its bounds."""
    if low <= x <= high:
        return x
    if isfinite(low) and isfinite(high):
        return low + (high - low) / (2 if high - low < NARROW_RANGE else INSET_PARTS)
    return low + max(1.0, low / INSET_PARTS) if isfinite(low) else high - max(1.0, high / INSET_PARTS)


cdef class ActiveSet:
    def __cinit__(self, Run run not None, lcepsilon=None, lcdeact=None, lcsingular=None, max_step=None):
        cdef Arena arena = Arena()
        cdef int n = run.n, linear = run.domain.linear
        self.arena, self.run, self.domain = arena, run, run.domain
        if linear:
            self.qp = linear_qp(run, linear)
        self.working = WorkingSet(n, linear)
        self.working.rows, self.working.watch = self.domain.matrix, run.watch
        if lcsingular is not None:
            self.working.singular = lcsingular
        self.epsilon = NAN if lcepsilon is None else lcepsilon
        self.deactivation = NAN if lcdeact is None else abs(lcdeact)
        self.max_step = INFINITY if max_step is None else max_step
        self.constrained, self.repairs = self.domain.bounded or linear, True
        self.values, self.sizes = arena.reals(n + linear), arena.reals(n)
        self.reduced, self.projected = arena.reals(n), arena.reals(n)
        self.active_column, self.released_column = run.column("active"), run.column("released")
        if lcepsilon is not None and not (linear or self.domain.has_inequalities()):
            run.ignore("lcepsilon", "the problem has no bounds or linear constraints to take up")
        if lcdeact is not None and not self.domain.has_inequalities():
            run.ignore("lcdeact", "the problem has no bounds or inequalities to release")
        if lcsingular is not None and not self.domain.may_be_dependent():
            run.ignore("lcsingular", "the problem has no constraints that could depend on each other")

    cdef void empty(self) noexcept nogil:
        self.blocker, self.released, self.roughness = -1, False, 0
        renew(&self.patience)
        if not self.working.m or not self.run.scales.is_lopsided(self.run.x0, self.working.unit):
            fill(self.run.n, 1, self.working.unit)
        self.working.clear()

    cdef bint choose_units(self, Point point) noexcept nogil:
        cdef bint lopsided = self.run.scales.is_lopsided(point.x, self.sizes)
        if not lopsided:
            fill(self.run.n, 1, self.sizes)
        if not equal(self.run.n, self.sizes, self.working.unit):
            self.working.rescale(self.sizes)
        return lopsided

    cdef bint enter(self) noexcept nogil:
        cdef int j
        self.empty()
        if not self.constrained:
            return True
        for j in range(self.run.n if self.repairs and not self.run.has_iterates() else 0):
            self.run.x0[j] = repaired(self.domain.given[j], self.domain.low[j], self.domain.high[j])
        if self.working.m and not make_feasible(self.run, self.qp, self.epsilon if self.epsilon > 0 else 0):
            return False
        for j in range(self.run.n + self.working.m):
            if self.domain.low[j] == self.domain.high[j]:
                self.working.add(j, AT_LOWER)
        return True

    cdef inline double slack(self, int i, int side) noexcept nogil:
        return self.values[i] - self.domain.low[i] if side == AT_LOWER else self.domain.high[i] - self.values[i]

    cdef double nearness(self, const double* x, int i, int side) noexcept nogil:
        """The slack within which a constraint is active: LCEPSILON's, or by default the rounding of its terms."""
        cdef int j, n = self.run.n
        cdef double size = fabs(self.domain.low[i] if side == AT_LOWER else self.domain.high[i])
        if self.epsilon >= 0:
            return max(self.epsilon * (size + 1), LCEPSILON_ROUNDING * DBL_EPSILON * size)
        for j in range(n if i >= n else 0):
            size += fabs(self.domain.matrix[<Py_ssize_t>(i - n) * n + j] * x[j])
        return (ROW_ROUNDING if i >= n else BOUND_ROUNDING) * DBL_EPSILON * size

    cdef void release(self, Point point) noexcept nogil:
        self.released, self.passes = False, 0
        if not self.constrained:
            return
        copy(self.run.n, point.x, self.values)
        multiply(self.working.m, self.run.n, self.domain.matrix, self.run.n, point.x, self.values + self.run.n)
        if not self.working.m:
            self.release_bounds(point)
        else:
            if self.blocker >= 0 and self.working.side[self.blocker] == NOT_HELD and self.slack(
                    self.blocker, self.blocker_side) <= self.nearness(point.x, self.blocker, self.blocker_side):
                self.working.add(self.blocker, self.blocker_side)
            self.release_row(point, False)
        self.restore(point)

    cdef void release_bounds(self, Point point) noexcept nogil:
        """Bounds are independent of each other, so any number can be taken up or let go at once."""
        cdef int j, side, n = self.run.n
        cdef double threshold = 0
        for j in range(n):
            side = AT_LOWER if point.g[j] > 0 else AT_UPPER
            if self.working.side[j] == NOT_HELD:
                if (point.g[j] != 0 or self.domain.low[j] == self.domain.high[j]) and (
                        self.slack(j, side) <= self.nearness(point.x, j, side) < INFINITY):
                    self.working.add(j, side)
                else:
                    threshold = max(threshold, RELEASE_SHARE * fabs(point.g[j]) * self.working.unit[j])
        for j in range(n):
            side = self.working.side[j]
            if side != NOT_HELD and self.domain.low[j] < self.domain.high[j] and side * point.g[j] < -(
                    self.deactivation if self.deactivation >= 0 else threshold / self.working.unit[j]):
                self.working.drop(self.working.position[j])
                self.released = True

    cdef bint release_row(self, Point point, bint by_index) noexcept nogil:
        """Let go of one constraint whose multiplier has the wrong sign: the worst, or the first (Bland's rule)."""
        cdef int i, k, chosen = -1, n = self.run.n
        cdef double weight, worst = 0
        self.working.reduce(point.g, n, self.reduced)
        cdef double whole = max_abs(n, self.reduced), free = max_abs(self.working.free, self.reduced)
        if by_index and free > STATIONARY_SHARE * whole:
            return False
        self.working.solve_multipliers(self.reduced)
        for k in range(self.working.free, n):
            i = self.working.member[k]
            weight = -self.working.side[i] * self.reduced[k]
            if weight <= 0 or weight <= self.deactivation or self.domain.low[i] == self.domain.high[i]:
                continue
            weight *= self.working.length(i)
            if weight <= ZERO_MULTIPLIER * whole or weight <= RELEASE_SHARE * free and not self.deactivation >= 0:
                continue
            if chosen < 0 or (i < self.working.member[chosen] if by_index else weight > worst):
                chosen, worst = k, weight
        if chosen >= 0:
            self.working.drop(chosen)
            self.released = True
        return chosen >= 0

    cdef void restore(self, Point point) noexcept nogil:
        """Put the point back on the working set if it has drifted, or was only near a member."""
        cdef int i, k, side, n = self.run.n
        cdef bint drifted = False
        for k in range(self.working.free, n):
            i = self.working.member[k]
            side = self.working.side[i]
            self.reduced[k] = -side * self.slack(i, side)
            drifted |= self.reduced[k] != 0 and (
                self.epsilon > 0 and fabs(self.reduced[k]) > NEGLIGIBLE_DRIFT * fabs(self.values[i])
                or fabs(self.reduced[k]) > DRIFT_MARGIN * self.nearness(point.x, i, side))
        if not drifted:
            return
        fill(self.working.free, 0, self.reduced)
        self.working.solve_changes(self.reduced)
        self.working.expand(self.reduced, n, self.projected)
        cdef double allowed = LARGEST_RESTORATION + (self.epsilon if self.epsilon > 0 else 0)
        if max_abs(n, self.projected) > allowed * (1 + max_abs(n, point.x)):
            return      # the members nearly depend on each other, and the cure would be worse
        cdef double f = point.f
        copy(n, point.x, self.reduced)
        axpy(n, 1, self.projected, point.x)
        for i in range(n):
            if self.working.side[i] != NOT_HELD:
                point.x[i] = self.domain.low[i] if self.working.side[i] == AT_LOWER else self.domain.high[i]
        if self.run.scales.relative_step(point.x, self.projected) > NEGLIGIBLE_DRIFT and not self.run.evaluate(point):
            point.f = f
            copy(n, self.reduced, point.x)
        self.domain.project(point.x)
        copy(n, point.x, self.values)
        multiply(self.working.m, n, self.domain.matrix, n, point.x, self.values + n)

    cdef bint obstructs(self, Point point, const double* step) noexcept nogil:
        """Set `reach`. If an active constraint stands in the step's way, take it up instead and return True."""
        cdef int i, side, n = self.run.n
        cdef double rate, slack, size = 0
        cdef bint taken = False, sized = False, immediate
        self.longest, self.blocker = INFINITY, -1
        if self.max_step < INFINITY or self.domain.max_step != NULL:
            for i in range(n):
                slack = min(self.max_step, self.domain.max_step[i] if self.domain.max_step != NULL else INFINITY)
                if step[i] != 0:
                    self.longest = min(self.longest, slack / fabs(step[i]))
        self.reach = self.longest
        if not self.constrained:
            return False
        for i in range(n if self.working.m else 0):
            size = max(size, fabs(step[i]) / self.working.unit[i])
        for i in range(n + self.working.m):
            if self.working.side[i] != NOT_HELD:
                continue
            rate = step[i] if i < n else dot(n, self.domain.matrix + <Py_ssize_t>(i - n) * n, step)
            side = AT_LOWER if rate < 0 else AT_UPPER
            rate, slack = fabs(rate), self.slack(i, side)
            if rate == 0 or slack == INFINITY:
                continue
            immediate = slack <= DEGENERATE_STEP * rate
            if immediate and not sized:
                self.run.scales.sizes(point.x, SIZE_FLOOR, self.sizes)
                sized = True
            if slack <= self.nearness(point.x, i, side) or (
                    immediate and slack <= FEASIBILITY_TOLERANCE * self.domain.reach(i, self.sizes, NULL)):
                if self.working.m and rate <= PARALLEL_COSINE * size * self.working.length(i):
                    continue
                if self.passes > PASSES_PER_CONSTRAINT * (n + self.working.m):
                    self.reach = 0
                elif self.working.add(i, side):
                    taken = True
                    if self.working.m:
                        break
            elif slack < self.reach * rate:
                self.reach, self.blocker, self.blocker_side = slack / rate, i, side
        if taken:
            self.passes += 1
            if self.working.m:
                self.release_row(point, True)   # at a degenerate point this is the simplex method, which ends
        return taken

    cdef void place(self, Point point, double length, const double* step, Point trial) noexcept nogil:
        cdef int j = self.blocker
        copy(self.run.n, point.x, trial.x)
        axpy(self.run.n, length, step, trial.x)
        if length >= self.reach and 0 <= j < self.run.n:
            trial.x[j] = self.domain.low[j] if self.blocker_side == AT_LOWER else self.domain.high[j]
        self.domain.project(trial.x)

    cdef bint move(self, Point point, double length, const double* step, Point trial) noexcept nogil:
        self.place(point, length, step, trial)
        return self.run.evaluate(trial)

    cdef double rounding(self, Point point) noexcept nogil:
        cdef double size = fabs(point.f)
        cdef int j
        for j in range(point.n):
            size += fabs(point.g[j] * point.x[j])
        return max(OBJECTIVE_ROUNDING * DBL_EPSILON * size, self.roughness * fabs(point.f), self.run.noise())

    cdef bint allow_more_noise(self, Point point, double decrement) noexcept nogil:
        # An objective whose terms cancel has far more error than its last bit, and nothing tells how much.
        if self.run.stop or self.roughness >= MOST_ROUGHNESS or not decrement <= ROUGH_DECREMENT * fabs(point.f):
            return False
        self.roughness = max(ROUGHNESS_GROWTH * self.roughness, FIRST_ROUGHNESS)
        self.run.retry()
        return True

    cdef void reduce_gradient(self, const double* gradient, double* out) noexcept nogil:
        """Z'g, or zero where it is only the rounding of g's other part. Following that would lead anywhere."""
        cdef int free = self.working.free
        self.working.reduce(gradient, self.run.n if self.working.m else free, out)
        if self.working.m and max_abs(free, out) <= PROJECTION_ROUNDING * DBL_EPSILON * max_abs(self.run.n, out):
            fill(free, 0, out)

    cdef void project(self, const double* gradient, double* out) noexcept nogil:
        cdef int j, n = self.run.n
        if self.working.m:
            self.reduce_gradient(gradient, self.reduced)
            self.working.expand(self.reduced, self.working.free, out)
            for j in range(n):
                out[j] = out[j] / self.working.unit[j] / self.working.unit[j]
        else:
            for j in range(n):
                out[j] = 0 if self.working.side[j] else gradient[j]

    cdef bint advance(self, Point point, const double* step, double decrement, const double* curvature,
                      double noise, int patience) noexcept nogil:
        if self.constrained:
            self.project(point.g, self.projected)
        self.run.expect(self.projected if self.constrained else point.g, step, decrement, curvature)
        self.run.note(self.active_column, self.run.n - self.working.free)
        self.run.note(self.released_column, self.released)
        if not self.run.advance(point):
            if self.run.stop == PRECISION and self.working.free == 0:
                self.run.conclude(VERTEX)
            return False
        cdef bint blind = decrement <= NOISE_MARGIN * noise and not self.released
        if is_exhausted(&self.patience, decrement, blind, patience) and self.run.may_stop():
            renew(&self.patience)
            if not self.run.refine():
                self.run.halt(NO_PROGRESS)
        return not self.run.stop

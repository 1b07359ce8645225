"""The linear least-squares model of a sparse problem, with More's search for the damping."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core.tolerances cimport MULTIPLIER_SAFEGUARD, RADIUS_TOLERANCE, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport all_finite, copy, fill, norm, scale
from nlp_framework.linalg.working_set cimport NOT_HELD
from nlp_framework.numerics.acceptance cimport SUM_ROUNDING, is_lost_in_noise
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.damping cimport damping_change, needs_damping

cdef double EXACT_ERROR = 4e-15, DIFFERENCED_ERROR = 1e-8   # of a column of J, relative to its length
cdef double NEGLIGIBLE_SHARE = 1e-3     # of the noise, which is a bound: the errors in a long sum mostly cancel
cdef double PAST_THE_BOUND = 1 + 2 * DBL_EPSILON    # so that a step to a bound reaches it, however it is rounded

# After a damped step that gained this share of the objective the run is far from its end, and the next is damped too.
cdef double FAR_FROM_THE_END = 1e-6
cdef double SHORTEST_BENT = 0.5     # of the radius: with bounds in the way, the length jumps as the damping changes

# Gauss-Newton is slow if a step gains less than the first share of the objective (Fletcher and Xu 1987), and yet more
# than the second of what the step before it gained.
cdef double LARGE_RESIDUAL = 0.2, SLOW_RATE = 1e-2

cdef enum:
    MOST_DAMPINGS = 10      # tried for one radius. More's iteration usually needs two
    MOST_RELEASES = 3       # iterates running that let bounds go, before the bounds are settled all at once
    LONGEST_PAUSE = 8       # between attempts to use the residuals' curvature, each of which costs a factorisation


cdef class SparseGaussNewtonModel(Model):
    storage = "sparse"

    def __cinit__(self, ActiveSet region, int hescal=1, bint may_curve=False, NormalFactor factor=None):
        cdef int n = self.n
        if self.working.m:
            raise ValueError("the sparse Gauss-Newton model takes no linear constraints")
        self.factor = factor or NormalFactor(self.run)
        self.pattern, self.equations = self.factor.pattern, NormalEquations(self.factor)
        self.box = Box(self.equations, self.run.domain.bounded)
        self.hescal, self.may_curve = hescal, may_curve and self.factor.hessian is not None
        self.residuals, self.spare = self.arena.reals(self.pattern.rows), self.arena.reals(self.pattern.size)
        self.newton, self.norms, self.work = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)
        self.diagonal = self.arena.reals(n)
        self.curvatures = self.arena.reals(self.factor.hessian.size if self.may_curve else 0)
        self.patience, region.repairs, self.factor_column = 1, False, self.run.column("factorisations")

    cdef void forget(self, Point point) noexcept nogil:
        self.factor.forget(self.run.is_differenced())
        self.damping, self.last_decrease, self.releases, self.pause, self.next_pause = 0, INFINITY, 0, 0, 1
        self.equations.matrix.curvature = NULL

    cdef bint learn(self, Point point, Point previous) noexcept nogil:
        if not self.run.differentiate(point) or not self.run.sparse_residuals(point, self.residuals, self.spare):
            return False
        fill(self.n, 0, self.work)
        cdef int k
        for k in range(self.pattern.size):
            self.work[self.pattern.index[k]] += self.spare[k] * self.spare[k]
        if not all_finite(self.n, self.work):
            return False
        self.spare, self.equations.matrix.jacobian = self.equations.matrix.jacobian, self.spare
        self.measure(point)
        if self.hescal:
            self.rescale(point, self.norms)
        cdef double decrease = previous.f - point.f
        if self.may_curve and decrease == decrease:
            self.choose_curvature(point, decrease)
        self.postponed = self.damping > 0 and decrease > FAR_FROM_THE_END * point.f and not is_lost_in_noise(
            decrease, self.noise)
        self.known = False
        self.equations.renew()
        return True

    cdef void measure(self, Point point) noexcept nogil:
        """The columns' lengths, from their squares in `work`; J'r; and the noise, row by row."""
        cdef int i, j, k
        cdef double residual, terms, square, total = 0, lost = 0, error = 0
        cdef double* b = self.box.b
        cdef const double* entries = self.equations.matrix.jacobian
        for j in range(self.n):
            square = self.work[j] if self.work[j] > UNDERFLOW_GUARD else 0
            self.equations.matrix.diagonal[j], self.diagonal[j], self.norms[j] = square, 2 * square, sqrt(square)
            b[j] = 0
        for i in range(self.pattern.rows):
            residual, terms = self.residuals[i], 0
            for k in range(self.pattern.start[i], self.pattern.start[i + 1]):
                j = self.pattern.index[k]
                b[j] -= entries[k] * residual
                terms += fabs(entries[k] * point.x[j])
            terms *= DBL_EPSILON
            error += terms * (2 * fabs(residual) + terms)
            square = residual * residual - lost     # Kahan's sum
            lost, total = (total + square) - total - square, total + square
        # The errors of a long sum add up as a random walk. But those of equal terms lean one way, so it is measured.
        error += (SUM_ROUNDING + sqrt(self.pattern.rows)) * DBL_EPSILON * point.f + 2 * fabs(point.f - total)
        self.noise = max(error, self.run.noise())
        self.equations.error = (DIFFERENCED_ERROR if self.run.is_differenced() else EXACT_ERROR) * sqrt(point.f)

    cdef void follow(self, SparseGaussNewtonModel other) noexcept nogil:
        self.damping, self.damped_length, self.postponed, self.releases = other.damping, other.damped_length, True, 0

    cdef bint is_curved(self) noexcept nogil:
        return self.equations.matrix.curvature != NULL

    cdef void choose_curvature(self, Point point, double decrease) noexcept nogil:
        """Add S, the sum of each residual times its Hessian, if the steps call for it. The model is then Newton's."""
        cdef int j, k
        cdef bint slow = self.is_curved() or decrease > SLOW_RATE * self.last_decrease
        if self.is_curved():
            self.next_pause = 1
        self.last_decrease, self.equations.matrix.curvature = decrease, NULL
        self.pause = max(self.pause - 1, 0)
        if self.pause or not slow or decrease >= LARGE_RESIDUAL * (point.f + decrease) or (
                not self.run.sparse_hessian(point, 0.5, NULL, self.curvatures)):
            return
        self.equations.matrix.curvature = self.curvatures
        for j in range(self.n):
            k = self.factor.hessian.start[j + 1] - 1
            if k >= self.factor.hessian.start[j] and self.factor.hessian.index[k] == j and self.norms[j] > 0:
                self.equations.matrix.diagonal[j] = self.diagonal[j] / 2 + fabs(self.curvatures[k])

    cdef bint drop_curvature(self) noexcept nogil:
        """After a failure. True if S was the cause, and is now left out."""
        cdef int j
        if not (self.is_curved() and self.equations.indefinite):
            return False
        for j in range(self.n):
            self.equations.matrix.diagonal[j] = self.diagonal[j] / 2
        self.equations.matrix.curvature, self.known = NULL, False
        self.equations.renew()
        self.pause = min(self.next_pause, LONGEST_PAUSE)
        self.next_pause = 2 * self.pause
        return True

    cdef void settle(self, Point point) noexcept nogil:
        self.region.release(point)
        if not self.known:
            self.releases = self.releases % MOST_RELEASES + 1 if self.region.released else 0
            self.frame(point)
            self.decrement = INFINITY
            while not self.postponed and not self.find_minimiser() and self.drop_curvature():
                pass
        if self.known:
            copy(self.n, self.newton, self.step)
        else:
            fill(self.n, 0, self.step)
        self.adopt(point)
        copy(self.working.free, self.u, self.minimiser)

    cdef void frame(self, Point point) noexcept nogil:
        """The limits on the step. A parameter without influence stays, as does one that `lcdeact` keeps."""
        cdef int j, free = 0
        cdef bint stays, hemmed = self.region.released
        self.singular, self.box.negligible = False, NEGLIGIBLE_SHARE * self.noise
        for j in range(self.n):
            self.box.held[j] = self.working.side[j]
            stays = self.norms[j] == 0 or self.working.side[j] != NOT_HELD and self.region.deactivation > 0
            self.box.low[j] = 0 if stays else PAST_THE_BOUND * (self.region.domain.low[j] - point.x[j])
            self.box.high[j] = 0 if stays else PAST_THE_BOUND * (self.region.domain.high[j] - point.x[j])
            hemmed |= self.box.held[j] != NOT_HELD and self.box.low[j] < self.box.high[j]
            free += self.working.side[j] == NOT_HELD
            self.singular |= self.working.side[j] == NOT_HELD and self.norms[j] == 0
        self.singular |= free > self.pattern.rows
        self.hemmed = hemmed

    cdef bint advance(self, Point point) noexcept nogil:
        self.run.note(self.factor_column, self.factor.count)
        return self.region.advance(point, self.step if self.known else NULL, self.decrement, self.diagonal, self.noise,
                                   self.patience)

    cdef bint recover(self, Point point) noexcept nogil:
        if self.known or not self.postponed or not self.run.running():
            return Model.recover(self, point)
        self.postponed = False
        self.settle(point)
        self.run.retry()
        return True

    cdef bint solve_damped(self, double damping) noexcept nogil:
        """Set `step` and `length`."""
        cdef int j
        for j in range(self.n):
            self.equations.matrix.ridge[j] = damping / self.working.unit[j] / self.working.unit[j] if damping else 0
        cdef bint solved = self.box.solve(self.step, self.releases == MOST_RELEASES)
        self.hemmed |= self.box.bent
        for j in range(self.n):
            self.work[j] = self.step[j] / self.working.unit[j]
        self.length = norm(self.n, self.work)
        return solved

    cdef bint find_minimiser(self) noexcept nogil:
        self.known = self.solve_damped(0)
        if self.known:
            copy(self.n, self.step, self.newton)
            self.decrement, self.newton_length, self.newton_form = self.box.decrease, self.length, NAN
        return self.known

    cdef double inverse_form(self) noexcept nogil:
        """The denominator of More's (5.4), for the step that was last solved for."""
        cdef int j
        for j in range(self.n):
            self.work[j] = self.step[j] / self.working.unit[j] / self.length / self.working.unit[j]
        return self.equations.inverse_form(self.work)

    cdef double step_within(self, Point point, double radius) noexcept nogil:
        cdef double damping = self.search(radius)
        if damping != damping and self.drop_curvature():
            damping = self.search(radius)
        if damping != damping:
            fill(self.n, 0, self.step)
            damping = 0
        elif self.length > (1 + RADIUS_TOLERANCE) * radius:
            scale(self.n, radius / self.length, self.step)
        self.adopt(point)
        self.damping, self.damped_length = damping, self.length
        return damping

    cdef double search(self, double radius) noexcept nogil:
        """More's Algorithm 5.5, but from the last damping where there is one. NaN if the equations fail."""
        cdef int j, _attempt
        for j in range(self.n):
            self.work[j] = 0 if self.box.held[j] else self.box.b[j] * self.working.unit[j]
        cdef double low = 0, high = norm(self.n, self.work) / radius, found = 0
        cdef double damping = min(self.damping * self.damped_length / radius, high)
        for _attempt in range(MOST_DAMPINGS):
            if not self.known and not damping > 0 and low == 0 and not self.find_minimiser():
                return NAN
            if self.known and low == 0 and (not found or not damping > 0):
                copy(self.n, self.newton, self.step)
                self.length = self.newton_length
                if not needs_damping(self.length, radius):
                    return 0
                if self.newton_form != self.newton_form:
                    self.newton_form = self.inverse_form()
                damping = max(damping, damping_change(self.length, radius, self.newton_form))
            if not low < damping <= high:
                damping = max(MULTIPLIER_SAFEGUARD * high, sqrt(low) * sqrt(high), UNDERFLOW_GUARD)
            if not self.solve_damped(damping):
                return NAN
            found = damping
            if fabs(self.length - radius) <= RADIUS_TOLERANCE * radius or self.box.used_barrier or not self.length or (
                    self.box.bent and SHORTEST_BENT * radius <= self.length <= radius):
                break
            if self.length > radius:
                low = damping
            else:
                high = damping
            damping += damping_change(self.length, radius, self.inverse_form())
        return found

    cdef void adopt(self, Point point) noexcept nogil:
        """Make the working set, `g`, `u` and the region's reach agree with `step`, which keeps the bounds."""
        cdef int j
        cdef const double* caps = self.region.domain.max_step
        self.region.longest, self.region.blocker = INFINITY, -1
        for j in range(self.n):
            if self.step[j] != 0 and self.working.side[j] != NOT_HELD:
                self.working.drop(self.working.position[j])
                self.region.released = True
            if self.step[j] != 0 and caps != NULL:
                self.region.longest = min(self.region.longest, caps[j] / fabs(self.step[j]))
        self.region.reach = self.region.longest
        for j in range(self.n):
            self.work[j] = -2 * self.box.b[j]
        self.working.reduce(self.work, self.working.free, self.g)
        self.working.coordinates(self.step, self.u)
        self.length = norm(self.working.free, self.u)

    cdef double curvature(self, const double* step) noexcept nogil:
        return 2 * self.equations.curvature(step)

    cdef double reduced_curvature(self) noexcept nogil:
        return self.curvature(self.step)

    cdef double first_radius(self, Point point) noexcept nogil:
        """|D x|, where a parameter at 0 has the size of its Gauss-Newton step."""
        cdef int j
        for j in range(self.n):
            self.work[j] = (point.x[j] or self.known * self.newton[j]) / self.working.unit[j] if self.norms[j] else 0
        cdef double radius = norm(self.n, self.work)
        return radius if radius > 0 else sqrt(point.f) if self.hescal and point.f > 0 else 1

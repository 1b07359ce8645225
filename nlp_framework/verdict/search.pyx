"""Derivatives propose; values decide. The directions, along the constraints held, in which a lower point is sought."""

cimport cython
from libc.math cimport fabs, sqrt

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.tolerances cimport UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, clip, copy, dot, fill, max_abs, scale
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.verdict.thresholds cimport CLEAR_RISE, COMBINATIONS, FIRST_LENGTH, MOST_DIRECTIONS

cdef enum:
    VALLEY_LENGTHS = 3      # each a tenth of the last
    VALLEY_CORRECTIONS = 3  # Newton's steps, which take an error of a tenth down to rounding
    MOST_RETRACED = 12      # parameters that are taken back from a plateau one by one

# A rise within this factor of the model's bears it out: the decrease that it can then hide is a few levels.
cdef double AGREEMENT = 2
# A rung must rise by this many times the promised decrease, so that it lies well past Newton's step.
cdef double PAST_THE_MINIMUM = 4
# A parameter is inert if moving it by its size changes the objective by less than this share.
cdef double INERT = 1e-8
# A curvature so slight that its rise shows only beyond this many sizes is none that the model can vouch for.
cdef double MODEL_REACH = 16
# The longest step along a valley, as a share of the sizes.
cdef double VALLEY_STEP = 0.1


@cython.final
cdef class Search:
    def __cinit__(self, Probe probe not None, Decrement model not None):
        cdef int n = probe.n
        self.arena, self.probe, self.model, self.site, self.n = Arena(), probe, model, probe.site, n
        self.working, self.marked = model.working, self.arena.integers(n)
        self.direction, self.coordinates, self.goal = self.arena.reals(n), self.arena.reals(n), self.arena.reals(n)

    cdef inline bint is_done(self) noexcept nogil:
        return self.probe.decrease > self.enough or self.probe.is_spent()

    cdef void follow(self, double enough) noexcept nogil:
        self.enough, self.in_doubt, self.kinked = enough, False, False
        self.probe.restoration.trials = 0
        self.probe.hold(True)
        self.probe.rung(self.model.step, 0)
        self.probe.climb(self.model.step, 1)
        self.probe.hold(False)
        if self.model.flat:
            self.explore_flats()

    cdef bint exhausts_the_line(self) noexcept nogil:
        if self.working.free != 1 or self.site.domain.total > self.n or self.is_done():
            return False
        self.coordinates[0], self.in_doubt = 1, True
        self.working.expand(self.coordinates, 1, self.direction)
        self.explore(self.direction, FIRST_LENGTH)
        return True

    cdef void look_around(self, double enough, bint irregular) noexcept nogil:
        cdef int free = self.model.free
        self.enough, self.in_doubt, self.kinked = enough, self.model.flat > 0, False
        self.probe.restoration.trials = 0
        self.rise = max(CLEAR_RISE * self.probe.level, PAST_THE_MINIMUM * self.model.decrease)
        self.probe.hold(False)
        if self.model.flat:
            self.explore_flats()
        elif free:
            copy(self.n, self.model.weakest, self.direction)
            self.test(self.direction, self.model.weakest_curvature, True)
        if free > 1 and self.model.decrease > 0:
            self.test(self.direction, self.model.newton_direction(self.direction), False)
        if free > 1:
            self.test(self.direction, self.model.steepest_descent(self.direction), False)
        # A formula's derivatives are right, unless a value says otherwise. A caller's may be wrong in any one entry.
        if free > MOST_DIRECTIONS and self.site.evaluator.calls_python:
            self.test_all_axes_at_once()
        if free > 1 and not self.site.is_sparse and (
                self.in_doubt or self.site.evaluator.calls_python and free <= MOST_DIRECTIONS):
            self.test_axes()
        if self.in_doubt:
            self.probe.restoration.trials = 0
            self.leave_plateau()
        if irregular:
            self.try_parameters()

    cdef bint confirms(self, double* direction, double curvature) noexcept nogil:
        """Whether the objective rises as the model says, at the length where that should first be clear."""
        cdef double slope = dot(self.n, self.model.gradient, direction)
        cdef double root = sqrt(slope * slope + 2 * curvature * self.rise)
        self.length = (root - slope) / curvature if slope < 0 else 2 * self.rise / (root + slope)
        if not (curvature > 0 and self.length * self.site.length(direction) < MODEL_REACH):
            self.length = FIRST_LENGTH / self.site.length(direction)
            return False
        self.probe.descending = False
        cdef double risen = -self.probe.rung(direction, self.length)
        risen += self.rise - self.model.rise_at(self.probe.x, self.rise)
        return self.rise / AGREEMENT < risen < self.rise * AGREEMENT

    cdef void test(self, double* direction, double curvature, bint both_ways) noexcept nogil:
        if self.is_done() or max_abs(self.n, direction) == 0:
            return
        cdef bint borne_out = self.confirms(direction, curvature)
        if borne_out and both_ways:
            self.probe.look_beyond(direction)
            scale(self.n, -1, direction)
            borne_out = self.confirms(direction, curvature)
            self.probe.look_beyond(direction)
        if not borne_out:
            self.in_doubt = True
            self.explore(direction, self.length)

    cdef void explore(self, double* direction, double first) noexcept nogil:
        """Climb both ways. A first length of 0 is the usual one, or less if the slope should show sooner."""
        cdef int j, _sense
        cdef double tilt = 0, length = self.site.length(direction)
        cdef bint linear = True
        for j in range(self.n):
            direction[j] /= length
            tilt += direction[j] / self.site.sizes[j]
        if tilt > 0:
            scale(self.n, -1, direction)    # from a symmetric start people mean the positive answer, so it goes first
        first = first * length or clip(CLEAR_RISE * self.probe.level / fabs(dot(self.n, self.site.point.g, direction)),
                                       UNDERFLOW_GUARD, FIRST_LENGTH)
        for _sense in range(2):
            if self.is_done():
                return
            scale(self.n, -1, direction)
            self.probe.climb(direction, first)
            linear &= self.probe.linear
        self.kinked |= linear

    cdef void explore_flats(self) noexcept nogil:
        cdef int j, k, side, flat = self.model.flat
        for k in range(-1, min(COMBINATIONS, flat + 1) if flat > 1 else -1):
            if self.is_done():
                return
            self.model.flat_combination(k, self.direction)
            for j in range(self.n if k >= 0 else 0):
                side = self.probe.multipliers.active[j]
                if side or k == 0 and flat == self.n:
                    self.direction[j] = (side or 1) * fabs(self.direction[j])
            self.explore(self.direction, 0)
        for k in range(min(flat, MOST_DIRECTIONS)):
            self.model.flat_direction(k, self.direction)
            self.explore(self.direction, 0)
        if not self.is_done() and not self.site.point.nonlinear and flat < self.model.free:
            self.follow_valley()

    cdef void follow_valley(self) noexcept nogil:
        """A straight line soon climbs the wall of a curved valley. Bring each trial back down by Newton's steps."""
        cdef int attempt, _correction
        cdef double change
        self.model.flat_combination(-1, self.direction)
        if max_abs(self.n, self.direction) == 0:
            self.model.flat_combination(0, self.direction)
        cdef double length = VALLEY_STEP / self.site.length(self.direction)
        for attempt in range(2 * VALLEY_LENGTHS):
            self.probe.descending = False
            change = self.probe.rung(self.direction, length)
            for _correction in range(VALLEY_CORRECTIONS):
                if not (change < -self.probe.level and self.site.evaluator.derivatives(self.probe.x, GRADIENT)
                        and self.model.correction(self.site.evaluator.gradient, self.goal)):
                    break
                axpy(self.n, 1, self.goal, self.probe.x)
                change = self.probe.try_here()
            length *= -VALLEY_STEP if attempt & 1 else -1

    cdef void test_axes(self) noexcept nogil:
        """Each free coordinate alone, the steepest first."""
        cdef int k, _count, steepest, free = self.working.free
        for k in range(free):
            self.marked[k] = False
        for _count in range(min(free, MOST_DIRECTIONS)):
            steepest = -1
            for k in range(free):
                if not self.marked[k] and (
                        steepest < 0 or fabs(self.model.slopes[k]) > fabs(self.model.slopes[steepest])):
                    steepest = k
            self.marked[steepest] = True
            fill(free, 0, self.coordinates)
            self.coordinates[steepest] = 1
            self.working.expand(self.coordinates, free, self.direction)
            self.test(self.direction, self.model.curvature(self.coordinates), True)

    cdef void test_all_axes_at_once(self) noexcept nogil:
        cdef int k, free = self.working.free
        for k in range(free):
            self.coordinates[k] = scatter(k, 1)
        self.working.expand(self.coordinates, free, self.direction)
        self.test(self.direction, self.model.curvature(self.coordinates), True)

    cdef void leave_plateau(self) noexcept nogil:
        """Inert parameters may have run onto a plateau, where every slope is zero. Take them back, and toward zero."""
        cdef int j, _sense, count = 0
        cdef const double* start = self.site.start.x
        for j in range(self.n):
            self.marked[j] = not self.working.side[j] and (
                self.model.diagonal[j] * self.site.sizes[j] ** 2 <= INERT * fabs(self.site.point.f))
        for j in range(self.n):
            if self.marked[j] and count < MOST_RETRACED and not self.is_done():
                count += 1
                self.probe.approach(start, NULL, j)
                self.probe.approach(NULL, NULL, j)
        if count > 1:
            self.probe.approach(start, self.marked, -1)
        # Or the objective still slopes, too gently for the model to show: on the way that the run came, or back.
        for j in range(self.n):
            self.direction[j] = self.site.point.x[j] - start[j] if self.marked[j] else 0
        for _sense in range(2):
            if count > 1 and not self.is_done():
                self.probe.climb(self.direction, FIRST_LENGTH)
            scale(self.n, -1, self.direction)

    cdef void try_parameters(self) noexcept nogil:
        """A constraint has no slope to speak of, as x y = 0 at the origin, so its multiplier means nothing."""
        cdef int j
        self.probe.release_all()
        self.probe.restoration.trials = 0
        for j in range(min(self.n, MOST_DIRECTIONS)):
            fill(self.n, 0, self.direction)
            self.direction[j] = self.site.sizes[j]
            self.explore(self.direction, 0)
        self.kinked = False     # these rise linearly because they leave the constraints

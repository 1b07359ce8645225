"""Cures for the two slow phases of Levenberg-Marquardt, by the rules in numerics/acceleration.pxd."""

from libc.math cimport INFINITY

from nlp_framework.linalg.dense cimport axpy, copy, dot, multiply_upper
from nlp_framework.numerics.acceleration cimport (
    CORRECT_SHARE, CORRECTIONS, FIRST_CORRECTED, converges_linearly, is_beyond_correction, is_worth_trying,
    keeps_extrapolation, mixing_weights,
)
from nlp_framework.numerics.acceptance cimport GOOD_RATIO, achieves
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.trust_region cimport feasible_trial


cdef class AcceleratedRegion(TrustRegion):
    def __cinit__(self, Model model, *_rest):
        cdef int k
        self.arena, self.base, self.corrected = Arena(), model, model.run.point()
        if isinstance(model, SparseGaussNewtonModel):
            self.sparse = model
        else:
            self.dense = model
        self.rows, self.mixed = model.n if self.sparse is None else self.sparse.pattern.rows, self.arena.reals(model.n)
        if not model.working.m and model.run.domain.max_step == NULL:
            self.corrector = GaussNewtonModel(ActiveSet(model.run), model.hescal) if self.sparse is None else (
                SparseGaussNewtonModel(ActiveSet(model.run), model.hescal, False, self.sparse.factor))
        for k in range(DEPTH + 1):
            self.points[k], self.steps[k] = self.arena.reals(model.n), self.arena.reals(model.n)
            self.images[k] = self.arena.reals(self.rows)

    cdef void begin(self, Point point) noexcept nogil:
        TrustRegion.begin(self, point)
        self.known = 0
        if self.corrector is not None:
            self.corrector.region.empty()

    cdef bint step(self, Point point) noexcept nogil:
        cdef int k
        for k in range(DEPTH, 0, -1):
            self.points[k], self.points[k - 1] = self.points[k - 1], self.points[k]
            self.steps[k], self.steps[k - 1] = self.steps[k - 1], self.steps[k]
        copy(point.n, point.x, self.points[0])
        copy(point.n, self.base.step, self.steps[0])
        if self.base.working.free != self.known_free or self.base.region.released or self.base.singular:
            self.known = 0
        if self.sparse is not None and self.sparse.is_curved():
            self.known = 0      # Newton's steps need no help
        cdef bint linear = self.known > 0 and converges_linearly(self.base.decrement, self.last_decrement, point.f)
        self.known_free, self.last_decrement = self.base.working.free, self.base.decrement
        if linear and self.extrapolate(point):
            self.known = min(self.known + 1, DEPTH)
            return True
        cdef bint moved = TrustRegion.step(self, point)
        self.known = 1 if self.multiplier == 0 and not self.cut and self.last_decrement < INFINITY else 0
        return moved

    cdef void image_of(self, const double* step, double* out) noexcept nogil:
        """J step, or that in another orthonormal basis."""
        if self.sparse is None:
            multiply_upper(self.rows, self.dense.full, self.rows + 1, step, out)
        else:
            self.sparse.pattern.multiply(self.sparse.equations.matrix.jacobian, step, out)

    cdef bint extrapolate(self, Point point) noexcept nogil:
        """Take the combination of the last iterates whose Gauss-Newton step, measured by J, is the least."""
        cdef int j, k, n = point.n, m = self.rows
        cdef double* step = self.mixed
        cdef double gamma[DEPTH]
        for k in range(self.known + 1):
            self.image_of(self.steps[k], self.images[k])
            axpy(m if k else 0, -1, self.images[0], self.images[k])
        cdef double a = dot(m, self.images[1], self.images[1]), u = dot(m, self.images[1], self.images[0])
        cdef double b = 0, c = 0, v = 0
        if self.known == 2:
            b, c = dot(m, self.images[1], self.images[2]), dot(m, self.images[2], self.images[2])
            v = dot(m, self.images[2], self.images[0])
        mixing_weights(a, b, c, u, v, gamma)
        for j in range(n):
            step[j] = self.steps[0][j]
            for k in range(1, self.known + 1):
                step[j] += gamma[k - 1] * (self.points[k][j] - point.x[j] + self.steps[k][j] - self.steps[0][j])
        self.image_of(step, self.images[0])
        if not is_worth_trying(dot(m, self.images[0], self.images[0]), dot(n, point.g, step), self.base.decrement) \
                or self.base.region.obstructs(point, step) or self.base.region.reach < 1:
            self.base.settle(point)
            return False
        self.base.region.move(point, 1, step, self.trial)
        if not (keeps_extrapolation(point.f - self.trial.f, self.base.decrement, self.base.noise)
                and self.base.accept(point, self.trial)):
            return False
        self.base.run.note(self.lambda_column, 0)   # no radius held this step, and the model did not predict it
        return True

    cdef void improve(self, Point point, double predicted) noexcept nogil:
        """From a poor trial, take short steps for as long as they promise to make a good one of it."""
        cdef double slope, share, promised, radius = CORRECT_SHARE * self.base.length
        cdef int _count
        if self.corrector is None or not self.trial.f < INFINITY or self.base.run.iterations < FIRST_CORRECTED:
            return
        for _count in range(CORRECTIONS):
            copy(point.n, self.base.scales, self.corrector.scales)
            if not self.corrector.learn(self.trial, self.corrector.nowhere):
                return
            if self.sparse is not None:
                (<SparseGaussNewtonModel>self.corrector).follow(self.sparse)
            self.corrector.settle(self.trial)
            if is_beyond_correction(self.trial.f - self.corrector.decrement, point.f, predicted):
                return
            if self.sparse is None:
                (<GaussNewtonModel>self.corrector).damping = self.dense.damping
            self.corrector.step_within(self.trial, radius)
            promised = feasible_trial(self.corrector, self.trial, self.corrected, &slope, &share)
            if is_beyond_correction(self.trial.f - promised, point.f, predicted):
                return
            self.base.run.evaluate(self.corrected)
            if not self.corrected.f < self.trial.f:
                return
            self.trial.swap(self.corrected)
            if achieves(point.f - self.trial.f, predicted, GOOD_RATIO):
                return
            radius *= CORRECT_SHARE

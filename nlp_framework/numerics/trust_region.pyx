"""The trust-region iteration, shared by Levenberg-Marquardt, More-Sorensen and the dogleg."""

from libc.math cimport fabs

from nlp_framework.core.tolerances cimport OVERFLOW_GUARD, SQRT_OVERFLOW_GUARD
from nlp_framework.linalg.dense cimport dot, equal
from nlp_framework.numerics.acceptance cimport (
    ACCEPTABLE_RATIO, GOOD_RATIO, POOR_RATIO, achieves, is_blind, is_measurable, reduction_ratio, true_ratio,
)
from nlp_framework.numerics.radius cimport EXPANSION, MOST_SLACK, shrunk_radius

# The next radius, in lengths of the last step.
cdef double FAST_EXPANSION = 4          # after one whose ratio was within these, where the model was convex
cdef double LEAST_ACCURATE_RATIO = 0.9, MOST_ACCURATE_RATIO = 1.1
cdef double UNDEFINED_SHRINKAGE = 0.25  # after one that ended where the derivatives are not finite

# A region too small to measure anything in grows by this factor, up to so many times its first radius.
cdef double WIDENING = 10, MOST_WIDENING = 1e30


cdef double feasible_trial(Model model, Point point, Point trial, double* slope, double* share) noexcept nogil:
    cdef int j, n = model.n
    cdef double t = min(1.0, model.region.reach), curvature = model.reduced_curvature(), bent_slope, bent
    slope[0], share[0] = t * dot(model.working.free, model.g, model.u), t
    cdef double predicted = -slope[0] - t * t * curvature / 2
    if t < 1 and not model.working.m and model.region.longest > t:
        # With bounds alone the step can be bent along them, which takes up many at once.
        model.region.place(point, min(1.0, model.region.longest), model.step, trial)
        for j in range(n):
            model.units[j] = trial.x[j] - point.x[j]
        bent_slope = dot(n, point.g, model.units)
        bent = -bent_slope - model.curvature(model.units) / 2
        if bent > predicted:
            slope[0], share[0] = bent_slope, min(1.0, model.region.longest)
            return bent
    model.region.place(point, t, model.step, trial)
    return predicted


cdef class TrustRegion:
    def __cinit__(self, Model model not None, RadiusRule rule, double instep=1):
        self.model, self.rule, self.instep, self.trial = model, rule, instep, model.run.point()
        self.lambda_column, self.rho_column = model.run.column("lambda"), model.run.column("rho")
        self.radius_column = model.run.column("radius")
        if rule == DOGLEG:
            self.slope_column = model.run.column("slope")
        else:
            self.singular_column = model.run.column("singular")
            self.indefinite_column = model.run.column("indefinite")

    cdef void begin(self, Point point) noexcept nogil:
        self.radius = self.instep * self.model.first_radius(point)
        self.model.run.note(self.radius_column, self.radius)

    cdef bint step(self, Point point) noexcept nogil:
        cdef double predicted, decrease, share, radius = self.radius, first = self.radius, before = point.f
        cdef bint failed = False, blind, too_small, widest, singular, indefinite
        while not self.model.run.stop:
            radius = self.radius
            if self.rule == DOGLEG:
                self.multiplier = self.model.dogleg_within(point, radius)
            else:
                self.multiplier = self.model.step_within(point, radius)
            predicted = feasible_trial(self.model, point, self.trial, &self.slope, &share)
            self.cut = share < 1
            blind = is_blind(predicted, self.model.decrement, self.model.noise, self.cut)
            too_small = not blind and not is_measurable(predicted, self.model.noise)
            if too_small or equal(point.n, point.x, self.trial.x):
                widest = radius > MOST_WIDENING * first or radius > OVERFLOW_GUARD
                if failed or self.multiplier == 0 or self.cut or widest:
                    break
                self.radius *= WIDENING
                continue
            self.model.run.evaluate(self.trial)
            if not blind and not achieves(point.f - self.trial.f, predicted, GOOD_RATIO) and self.multiplier != 0:
                self.improve(point, predicted)
            decrease = point.f - self.trial.f
            self.ratio = reduction_ratio(decrease, predicted, self.model.noise, blind, failed)
            self.adjust(decrease, share * self.model.length)
            if self.ratio >= ACCEPTABLE_RATIO:
                singular, indefinite = self.model.lacks_rank(), self.model.indefinite
                if self.model.accept(point, self.trial):
                    if self.multiplier < 0:
                        self.model.run.note_negative_curvature()
                    self.model.run.note(self.lambda_column, self.multiplier if indefinite else fabs(self.multiplier))
                    self.model.run.note(self.rho_column, true_ratio(before - point.f, predicted))
                    self.model.run.note(self.radius_column, radius)
                    if self.rule == DOGLEG:
                        self.model.run.note(self.slope_column, self.slope)
                    else:
                        self.model.run.note(self.singular_column, singular)
                        if indefinite:
                            self.model.run.note(self.indefinite_column, True)
                    return True
                self.radius = UNDEFINED_SHRINKAGE * share * self.model.length
            if failed and (blind and self.ratio < ACCEPTABLE_RATIO or not 0 < self.radius < radius):
                break   # the second: rounding keeps the step outside the region, so it would never get shorter
            failed = True
        if not self.model.recover(point):
            return False
        self.radius = max(first, min(self.model.length, self.model.first_radius(point)))
        return True

    cdef void improve(self, Point point, double predicted) noexcept nogil:
        pass

    cdef void adjust(self, double fall, double length) noexcept nogil:
        cdef double t
        cdef bint accurate
        if not self.ratio > POOR_RATIO:
            self.radius = min(self.radius, MOST_SLACK * length if self.rule == MORE else length)
            self.radius = shrunk_radius(self.radius, length, fall, self.slope, self.ratio)
        elif self.rule == MORE:
            if self.ratio >= GOOD_RATIO or self.multiplier == 0:
                self.radius = max(EXPANSION * length, self.radius if self.cut or self.model.hemmed else 0.0)
        elif self.ratio >= GOOD_RATIO:
            accurate = LEAST_ACCURATE_RATIO <= self.ratio <= MOST_ACCURATE_RATIO
            t = FAST_EXPANSION if accurate and self.rule == SAS and self.multiplier >= 0 else EXPANSION
            self.radius = max(t * length, self.radius if self.cut or self.rule == DOGLEG else 0.0)
        self.radius = min(self.radius, SQRT_OVERFLOW_GUARD)

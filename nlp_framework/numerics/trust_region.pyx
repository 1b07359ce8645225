"""The trust-region iteration, shared by Levenberg-Marquardt, More-Sorensen and the dogleg."""

from libc.math cimport INFINITY

from nlp_framework.linalg.dense cimport clip, dot, equal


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

    cdef void begin(self, Point point) noexcept nogil:
        self.radius = self.instep * self.model.first_radius(point)
        self.model.run.note(self.radius_column, self.radius)

    cdef bint step(self, Point point) noexcept nogil:
        cdef double predicted, fall, share, radius = self.radius, first = self.radius
        cdef bint failed = False, blind, singular = self.model.singular
        while not self.model.run.stop:
            radius = self.radius
            if self.rule == DOGLEG:
                self.multiplier = self.model.dogleg_within(point, radius)
            else:
                self.multiplier = self.model.step_within(point, radius)
            predicted = feasible_trial(self.model, point, self.trial, &self.slope, &share)
            self.cut = share < 1
            # Near the end the fall drowns in rounding while the step is still accurate, so it is taken on trust.
            blind = predicted <= 16 * self.model.noise and (self.cut or self.model.decrement <= 16 * self.model.noise)
            if not blind and not predicted > self.model.noise / 4 or equal(point.n, point.x, self.trial.x):
                if failed or self.multiplier == 0 or self.cut or radius > 1e30 * first or radius > 1e300:
                    break
                self.radius *= 10       # too small a region to measure anything in
                continue
            self.model.run.evaluate(self.trial)
            if not blind and not point.f - self.trial.f >= 0.75 * predicted and self.multiplier != 0:
                self.improve(point, predicted)
            fall = point.f - self.trial.f
            self.ratio = 1 if blind and fall >= -self.model.noise and not (failed and fall < 0) else (
                fall / predicted if predicted > 0 else -INFINITY)
            self.adjust(fall, share * self.model.length)
            if self.ratio >= 1e-4:
                if self.model.accept(point, self.trial):
                    if self.multiplier < 0:
                        self.model.run.note_negative_curvature()
                    self.model.run.note(self.lambda_column, self.multiplier)
                    self.model.run.note(self.rho_column, self.ratio)
                    self.model.run.note(self.radius_column, radius)
                    if self.rule == DOGLEG:
                        self.model.run.note(self.slope_column, self.slope)
                    else:
                        self.model.run.note(self.singular_column, singular)
                    return True
                self.radius = 0.25 * share * self.model.length
            elif blind and failed:
                break
            failed = True
        if not self.model.recover(point):
            return False
        self.radius = max(first, min(self.model.length, self.model.first_radius(point)))
        return True

    cdef void improve(self, Point point, double predicted) noexcept nogil:
        pass

    cdef void adjust(self, double fall, double length) noexcept nogil:
        cdef double t
        if not self.ratio > 0.25:
            # The minimiser of the parabola along the step, within [0.1, 0.5]: More's (4.5).
            t = 0.5 if fall >= 0 else clip(self.slope / (2 * (self.slope + fall)), 0.1, 0.5)
            t = t if t == t else 0.1
            self.radius = t * min(self.radius, 10 * length if self.rule == MORE else length)
            while self.radius >= length > 0 and self.ratio < 1e-4:
                self.radius *= t        # or the same step would be tried again
        elif self.rule == MORE:
            if self.ratio >= 0.75 or self.multiplier == 0:
                self.radius = max(2 * length, self.radius if self.cut else 0.0)
        elif self.ratio >= 0.75:
            t = 4 if 0.9 <= self.ratio <= 1.1 and self.rule == SAS and self.multiplier >= 0 else 2
            self.radius = max(t * length, self.radius if self.cut or self.rule == DOGLEG else 0.0)
        self.radius = min(self.radius, 1e150)

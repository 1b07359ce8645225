"""What Gauss-Newton, Newton and quasi-Newton models have in common: scaling, constraints and the dogleg."""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.stops cimport NO_PROGRESS, UNDEFINED
from nlp_framework.core.tolerances cimport ALWAYS_DENSE, OVERFLOW_GUARD, SQRT_OVERFLOW_GUARD, SQRT_UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport axpy, clip, copy, dot, fill, norm, scale

from nlp_framework.core.evaluator import check_dense

cdef double DOGLEG_BIAS = 0.2       # Dennis and Mei's eta is this, and the rest of 1 times their gamma

# SAS's HESCAL: 1 keeps the largest scale so far, 2 lets it decay by this factor, and 3 forgets it.
cdef double SCALE_DECAY = 0.6
cdef enum:
    HESCAL_LARGEST = 1
    HESCAL_DECAYING = 2     # as Dennis, Gay and Welsch (1981)


cdef class Model:
    storage = "dense"

    def __cinit__(self, ActiveSet region not None, int hescal=0, *_rest, **_options):
        cdef Arena arena = Arena()
        cdef int n = region.run.n
        if n > ALWAYS_DENSE and self.storage == "dense":
            check_dense(n, n, "This method's Hessian")
        self.arena, self.region, self.run, self.working = arena, region, region.run, region.working
        self.n, self.hescal, self.wanted = n, hescal, GRADIENT
        self.scales, self.units, self.g = arena.reals(n), arena.reals(n), arena.reals(n)
        self.minimiser, self.u, self.step = arena.reals(n), arena.reals(n + 1), arena.reals(n)
        self.nowhere = Point(0, 0, arena)
        self.nowhere.f = NAN

    cdef bint begin(self, Point point) noexcept nogil:
        fill(self.n, 0, self.scales)
        if not self.region.enter() or not self.run.begin(point, self.wanted):
            return False
        self.region.choose_units(point)
        self.forget(point)
        if not self.learn(point, self.nowhere):
            self.run.advance(point)
            self.run.halt(UNDEFINED)
            return False
        self.settle(point)
        return True

    cdef bint accept(self, Point point, Point trial) noexcept nogil:
        if not self.learn(trial, point):
            if self.run.stop:   # a limit came between the value and the derivatives: keep the better point
                self.run.keep(trial)
            return False
        point.swap(trial)
        self.settle(point)
        return True

    cdef bint advance(self, Point point) noexcept nogil:
        return self.region.advance(point, self.step, self.decrement, self.diagonal, self.noise, self.patience)

    cdef bint recover(self, Point point) noexcept nogil:
        if not self.run.is_differenced() and self.region.allow_more_noise(point, self.decrement):
            self.noise = max(self.noise, self.region.rounding(point))
            self.settle(point)
            return True
        if not self.run.stall(NO_PROGRESS):
            return False
        if not self.learn(point, self.nowhere):
            self.run.halt(NO_PROGRESS)
            return False
        self.settle(point)
        return True

    cdef void settle(self, Point point) noexcept nogil:
        self.region.release(point)
        while True:
            self.refresh(point)
            copy(self.working.free, self.minimiser, self.u)
            self.working.expand(self.u, self.working.free, self.step)
            if not self.region.obstructs(point, self.step):
                break
        self.length = norm(self.working.free, self.u)

    cdef inline void refresh(self, Point point) noexcept nogil:
        self.region.reduce_gradient(point.g, self.g)
        self.reduce()

    cdef bint is_free(self, Point point) noexcept nogil:
        """Turn `u` into `step`. False if a constraint was in its way, and the model has been reduced again."""
        self.working.expand(self.u, self.working.free, self.step)
        self.length = norm(self.working.free, self.u)
        if not self.region.obstructs(point, self.step):
            return True
        self.refresh(point)
        return False

    cdef double step_within(self, Point point, double radius) noexcept nogil:
        cdef double multiplier = self.solve_within(radius)
        while not self.is_free(point):
            multiplier = self.solve_within(radius)
        return multiplier

    cdef double dogleg_within(self, Point point, double radius) noexcept nogil:
        cdef double leg = self.dogleg(radius)
        while not self.is_free(point):
            leg = self.dogleg(radius)
        return leg

    cdef bint ridged_step(self, Point point, double ridge) noexcept nogil:
        while self.solve_ridged(ridge):
            if self.is_free(point):
                return True
        return False

    cdef double dogleg(self, double radius) noexcept nogil:
        """The double dogleg of Dennis and Mei (1979)."""
        cdef int k, free = self.working.free
        cdef double newton = norm(free, self.minimiser), slope = norm(free, self.g)
        copy(free, self.minimiser, self.u)
        if newton <= radius or slope == 0:
            return 0
        copy(free, self.g, self.u)
        scale(free, -1 / slope, self.u)
        cdef double cauchy = slope / self.reduced_curvature()
        cdef double gamma = cauchy * slope / (2 * self.decrement)
        cdef double eta = DOGLEG_BIAS + (1 - DOGLEG_BIAS) * min(1.0, gamma)
        if eta * newton <= radius:
            copy(free, self.minimiser, self.u)
            scale(free, radius / newton, self.u)
            return (1 - radius / newton) / (1 - eta)
        if not cauchy < radius:
            scale(free, radius, self.u)
            return 1 + min(cauchy / radius, OVERFLOW_GUARD)
        # Where the leg from the Cauchy point to eta times the Newton point meets the sphere, in units of the radius.
        scale(free, cauchy / radius, self.u)
        for k in range(free):
            self.units[k] = eta * self.minimiser[k] / radius - self.u[k]
        cdef double leg = norm(free, self.units), along = dot(free, self.u, self.units) / leg
        cdef double room = 1 - (cauchy / radius) ** 2, t = room / (along + sqrt(along * along + room)) / leg
        axpy(free, t, self.units, self.u)
        scale(free, radius, self.u)
        return 2 - t

    cdef void rescale(self, Point point, const double* roots) noexcept nogil:
        """HESCAL, given the square roots of the Hessian's diagonal."""
        cdef int j
        cdef double memory = 1 if self.hescal == HESCAL_LARGEST else (
            SCALE_DECAY if self.hescal == HESCAL_DECAYING else 0)
        cdef bint sized = False
        for j in range(self.n):
            self.scales[j] = max(memory * self.scales[j], roots[j])
            if self.scales[j] == 0 and not sized:
                self.run.scales.sizes(point.x, 1, self.region.sizes)
                sized = True
            # SAS's floor of sqrt(eps) has units. In its place: the parameter's own size is worth the whole objective.
            self.units[j] = clip(1 / self.scales[j] if self.scales[j] > 0 else
                                 self.region.sizes[j] / (sqrt(fabs(point.f)) if point.f != 0 else 1),
                                 SQRT_UNDERFLOW_GUARD, SQRT_OVERFLOW_GUARD)
        self.working.rescale(self.units)

    cdef double first_radius(self, Point point) noexcept nogil:
        """The length of the scaled gradient, as in CALIS."""
        cdef double slope = norm(self.working.free, self.g)
        return slope if 0 < slope < INFINITY else 1

    cdef bint lacks_rank(self) noexcept nogil:
        return self.singular

    cdef void forget(self, Point point) noexcept nogil:
        pass

    cdef bint learn(self, Point point, Point previous) noexcept nogil:
        return False

    cdef void reduce(self) noexcept nogil:
        pass

    cdef double solve_within(self, double radius) noexcept nogil:
        return self.dogleg(radius)

    cdef bint solve_ridged(self, double ridge) noexcept nogil:
        return False

    cdef double curvature(self, const double* step) noexcept nogil:
        return NAN

    cdef double reduced_curvature(self) noexcept nogil:
        return NAN

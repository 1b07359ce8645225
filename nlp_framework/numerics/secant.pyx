"""The quasi-Newton model: a secant approximation to the Hessian that follows the working set, with restarts."""

from libc.math cimport INFINITY, sqrt

from nlp_framework.core.stops cimport NO_PROGRESS, PRECISION
from nlp_framework.core.tolerances cimport NOISE_MARGIN, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport (
    column_norm, copy, dot, fill, max_abs, multiply, multiply_upper, scale, solve_lower, solve_upper,
)
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.patience cimport renew
from nlp_framework.numerics.updates cimport update_dual

cdef double FIRST_DIAGONAL = 0.2    # of the largest slope, as in SAS's published run on Betts's problem
cdef double LEAST_CURVATURE = 1e-14     # of s'Hs: Powell's damping applies only where y's is not clearly positive
cdef double MOST_SPREAD = 1e30      # of the factor's diagonal: far past any scaling, so the updates have broken down

# A restart confirms convergence if it gains no more than this many times the noise,
cdef double CONFIRMING_NOISE = 1e4
cdef double CONFIRMING_SHARE = 1e-14    # plus this share of the decrease since the start,
cdef double CONFIRMING_CAP = 1e14       # which is capped, so that the share is at most decrement / precision

cdef enum:
    # The Hessian needs about n blind steps to learn, so it gets these and one for each parameter, up to a limit.
    BASE_PATIENCE = 4
    MOST_EXTRA_PATIENCE = 20
    # Above this many parameters a restart is too expensive, once there have been so many updates for each.
    MANY_PARAMETERS = 50
    UPDATES_PER_PARAMETER = 2


cdef class SecantModel(Model):
    def __cinit__(self, ActiveSet region, int hescal=0, str update="dbfgs", restart=None, bint scale_first=True):
        cdef int n = self.n
        self.dfp, self.restart_every, self.scale_first = update.endswith("dfp"), restart or 0, scale_first
        if update in ("dbfgs", "ddfp"):
            self.working.follower = self.factor = Factor(n)
        else:
            self.working.follower = self.inverse = Inverse(n)
        self.s, self.y, self.work = self.arena.reals(n), self.arena.reals(n), self.arena.reals(3 * n)
        if hescal:
            self.rows = self.arena.reals(n * n)
        self.patience = BASE_PATIENCE + min(n, MOST_EXTRA_PATIENCE)

    cdef bint begin(self, Point point) noexcept nogil:
        self.working.follower.idle = True
        return Model.begin(self, point)

    cdef void forget(self, Point point) noexcept nogil:
        """H = r I with r from the size of the gradient, as in the published run on Betts's problem."""
        self.region.reduce_gradient(point.g, self.g)
        cdef double size = FIRST_DIAGONAL * max_abs(self.working.free, self.g)
        self.reset(size if size > UNDERFLOW_GUARD else 1)
        self.fresh, self.age, self.restart_objective = True, 0, INFINITY

    cdef void reset(self, double value) noexcept nogil:
        if self.factor is not None:
            self.factor.reset(sqrt(value))
        else:
            self.inverse.reset(self.working.free, 1 / value)

    cdef void restart(self, Point point) noexcept nogil:
        """Start again from a diagonal matrix, now for parameters measured by their sizes."""
        self.run.restarts += 1
        renew(&self.region.patience)
        self.run.scales.sizes(point.x, 1, self.units)
        self.working.rescale(self.units)
        self.forget(point)
        self.restart_objective = point.f

    cdef bint learn(self, Point point, Point previous) noexcept nogil:
        cdef int j, n = self.n, free = self.working.free
        if not self.run.differentiate(point):
            return False
        self.noise = self.region.rounding(point)
        if previous.f != previous.f:
            return True
        for j in range(n):
            self.work[j], self.work[n + j] = point.x[j] - previous.x[j], point.g[j] - previous.g[j]
        self.working.coordinates(self.work, self.s)
        self.working.reduce(self.work + n, n, self.y)
        cdef double curvature = dot(free, self.s, self.y) / dot(free, self.s, self.s)
        if self.fresh and self.scale_first and UNDERFLOW_GUARD < curvature < INFINITY:
            self.reset(curvature)
        self.fresh, self.age = False, self.age + 1
        if self.factor is not None:
            self.factor.idle &= not update_dual(n, self.factor.r, self.dfp, self.s, self.y, LEAST_CURVATURE, self.work)
        else:
            self.inverse.update(self.dfp, self.s, self.y)
        cdef bint degenerate = self.factor is not None and not self.factor.spread(free) < MOST_SPREAD
        if self.age == self.restart_every or degenerate:
            self.run.restarts += 1
            self.forget(point)
        elif self.hescal:
            self.follow_diagonal(point)
        return True

    cdef void follow_diagonal(self, Point point) noexcept nogil:
        cdef int j
        self.factor.export(self.working, self.rows)
        for j in range(self.n):
            self.work[j] = column_norm(self.n, self.rows + j, self.n)
        self.rescale(point, self.work)
        self.factor.load(self.working, self.rows, self.n, False)

    cdef bint advance(self, Point point) noexcept nogil:
        # The approximation may be far too stiff along directions that no step has tried, and then promises too
        # little. So convergence counts only once a restart has found nothing more.
        if Model.advance(self, point):
            return True
        if not self.is_in_doubt(point) or not self.run.reopen():
            return False
        self.restart(point)
        self.settle(point)
        return True

    cdef bint is_in_doubt(self, Point point) noexcept nogil:
        """Whether the stop that has just fired needs a restart to confirm it."""
        cdef bint claimed = self.run.stop == PRECISION or self.run.stop == NO_PROGRESS
        cdef bint stationary = self.decrement == 0 or self.working.free == 0
        cdef double negligible = CONFIRMING_NOISE * self.noise + CONFIRMING_SHARE * min(
            self.run.first_objective - point.f, CONFIRMING_CAP * self.decrement / self.run.precision())
        cdef bint confirmed = self.restart_objective - point.f <= negligible
        cdef bint well_tried = (self.factor is not None and self.age > UPDATES_PER_PARAMETER * self.n
                                and self.n > MANY_PARAMETERS)
        return claimed and not (stationary or confirmed or well_tried)

    cdef bint recover(self, Point point) noexcept nogil:
        cdef bint refined = not self.run.stop and self.run.refine()
        if self.run.stop or refined and not self.run.differentiate(point):
            self.run.halt(NO_PROGRESS)
            return False
        if not self.run.is_differenced() and self.region.allow_more_noise(point, self.decrement):
            self.noise = self.region.rounding(point)
        elif refined or self.restart_objective - point.f > NOISE_MARGIN * self.noise:
            self.noise = self.region.rounding(point)
            self.restart(point)
        else:
            self.run.halt(NO_PROGRESS)
            return False
        self.settle(point)
        self.run.retry()
        return True

    cdef void reduce(self) noexcept nogil:
        cdef int free = self.working.free
        if not self.run.watch.poll(<double>free * free):
            fill(free, 0, self.minimiser)   # which ends the search for a step that no constraint obstructs
            self.decrement = INFINITY
            return
        if self.factor is not None:
            copy(free, self.g, self.minimiser)
            solve_lower(free, self.factor.r, self.n, self.minimiser)
            solve_upper(free, self.factor.r, self.n, self.minimiser)
        else:
            multiply(free, free, self.inverse.w, self.n, self.g, self.minimiser)
        self.decrement = dot(free, self.g, self.minimiser) / 2
        scale(free, -1, self.minimiser)
        if not self.decrement >= 0:
            self.decrement = INFINITY   # rounding has made the inverse indefinite: the search will fail, and restart

    cdef double first_radius(self, Point point) noexcept nogil:
        """1, as in the published run on Betts's problem: the first H knows nothing, so the gradient is no length."""
        return 1

    cdef double curvature(self, const double* step) noexcept nogil:
        self.working.coordinates(step, self.s)
        multiply_upper(self.n, self.factor.r, self.n, self.s, self.work)
        return dot(self.n, self.work, self.work)

    cdef double reduced_curvature(self) noexcept nogil:
        multiply_upper(self.working.free, self.factor.r, self.n, self.u, self.work)
        return dot(self.working.free, self.work, self.work)

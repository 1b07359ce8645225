"""A plugin written against the first release, with every member that it made public. Never edit it."""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from nlp_framework.core cimport stops
from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport FACTOR, GRADIENT, HESSIAN
from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport GAVE_UP, INFEASIBLE_NONLINEAR, NO_PROGRESS, RUNNING, UNDEFINED, Stop
from nlp_framework.linalg.dense cimport (
    StreamingQR, all_finite, axpy, cholesky, clip, column_norm, copy, dot, eigen, eigen_work, equal, fill, fold_row,
    givens, max_abs, multiply, multiply_lower, multiply_upper, norm, rotate, scale, set_diagonal, solve_lower,
    solve_upper, update_factor,
)
from nlp_framework.linalg.factor cimport Factor
from nlp_framework.linalg.memory cimport Arena, array_data, new_array, read_array, to_array, to_matrix
from nlp_framework.linalg.qp cimport QP, QP_INFEASIBLE, QP_LIMIT, QP_SOLVED
from nlp_framework.linalg.working_set cimport AT_LOWER, AT_UPPER, NOT_HELD, WorkingSet
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.gauss_newton cimport GaussNewtonModel
from nlp_framework.numerics.lagrangian cimport (
    ExactLagrangian, GaussNewtonLagrangian, LagrangianHessian, SecantLagrangian,
)
from nlp_framework.numerics.line cimport Line, backtrack, search_line
from nlp_framework.numerics.line_search cimport LineSearch
from nlp_framework.numerics.merit cimport AugmentedLagrangian, ExactPenalty, Merit
from nlp_framework.numerics.model cimport Model
from nlp_framework.numerics.newton cimport NewtonModel
from nlp_framework.numerics.secant cimport SecantModel
from nlp_framework.numerics.subproblem cimport Subproblem
from nlp_framework.numerics.trust_region cimport DOGLEG, MORE, SAS, RadiusRule, TrustRegion, feasible_trial
from nlp_framework.numerics.updates cimport Inverse, update_dual

import nlp_framework as nlp

LINEAR = {"bounds", "linear"}
STOPS = {
    "absconv": stops.ABSCONV, "absfconv": stops.ABSFCONV, "absgconv": stops.ABSGCONV, "absxconv": stops.ABSXCONV,
    "fconv": stops.FCONV, "gconv": stops.GCONV, "xconv": stops.XCONV, "fconv2": stops.FCONV2, "gconv2": stops.GCONV2,
    "vertex": stops.VERTEX, "precision": stops.PRECISION, "optimal": stops.OPTIMAL, "finished": stops.FINISHED,
    "accuracy_not_achieved": stops.ACCURACY_NOT_ACHIEVED, "no_progress": stops.NO_PROGRESS,
    "cannot_improve": stops.CANNOT_IMPROVE, "gave_up": stops.GAVE_UP, "max_iterations": stops.MAX_ITERATIONS,
    "minor_iterations": stops.MINOR_LIMIT, "max_evaluations": stops.MAX_EVALUATIONS, "max_seconds": stops.MAX_SECONDS,
    "infeasible_linear": stops.INFEASIBLE_LINEAR, "infeasible_nonlinear": stops.INFEASIBLE_NONLINEAR,
    "unbounded": stops.UNBOUNDED, "undefined_start": stops.UNDEFINED_START, "undefined": stops.UNDEFINED,
    "overflow": stops.OVERFLOW, "callback": stops.CALLBACK, "exception": stops.EXCEPTION,
}


# Solvers on the run alone.

cdef class Halt(Method):
    cdef Point point
    cdef Stop reason

    def __init__(self, Run run, Stop reason):
        self.point, self.reason = run.point(), reason

    cdef void minimize(self) noexcept nogil:
        if self.run.begin(self.point, GRADIENT) and self.run.advance(self.point) and self.run.stop == RUNNING:
            self.run.halt(self.reason)
            self.run.halt(UNDEFINED)    # too late


@nlp.solver("frozen-halt")
def halt(run, *, reason="gave_up"):
    """Stops at the start."""
    return Halt(run, STOPS[reason])


cdef class Ray(Line):
    cdef Run run
    cdef Point origin, trial, best
    cdef double* step

    def __init__(self, Run run, Point origin):
        self.run, self.origin, self.trial, self.best = run, origin, run.point(), run.point()

    cdef double value(self, double length) noexcept nogil:
        self.run.move(self.origin, length, self.step, self.trial)
        return NAN if self.run.stop else self.trial.f

    cdef double slope(self) noexcept nogil:
        return dot(self.run.n, self.trial.g, self.step) if self.run.differentiate(self.trial) else NAN

    cdef void keep(self) noexcept nogil:
        self.best.assign(self.trial)


cdef class Newton(Method):
    cdef Point point
    cdef Ray ray
    cdef int wanted, least
    cdef double* matrix
    cdef double* step

    def __init__(self, Run run, int wanted, int least):
        run.require(wanted)
        self.point, self.wanted, self.least = run.point(), wanted, least
        self.matrix, self.step = self.arena.reals(run.n * run.n), self.arena.reals(run.n)
        self.ray = Ray(run, self.point)
        self.ray.step = self.step

    cdef void minimize(self) noexcept nogil:
        cdef int n = self.run.n
        if not self.run.begin(self.point, self.wanted & FACTOR):
            return
        while self.direct():
            self.ray.start, self.ray.start_slope = self.point.f, dot(n, self.point.g, self.step)
            self.ray.noise, self.ray.reach = 1e-15 * fabs(self.point.f), INFINITY
            self.run.expect(self.point.g, self.step, -self.ray.start_slope / 2, NULL)
            self.run.settled = self.run.iterations >= self.least
            if not self.run.advance(self.point):
                return
            if search_line(self.ray, 2, 1, 0.9) > 0:
                self.point.swap(self.ray.best)
            elif not self.run.stall(NO_PROGRESS):
                return
        self.run.halt(UNDEFINED)

    cdef bint direct(self) noexcept nogil:
        cdef int j, n = self.run.n
        cdef const double* factor
        if self.wanted & FACTOR:
            factor = self.run.linearise(self.point)
            if factor == NULL:
                return False
            for j in range(n):
                self.step[j] = -factor[j * (n + 1) + n]
            solve_upper(n, factor, n + 1, self.step)
            return True
        if not (self.run.differentiate(self.point) and self.run.second_derivatives(self.point, NULL, self.matrix)):
            return False
        if cholesky(n, self.matrix, n) < n:
            set_diagonal(n, self.matrix, n, 1)
        copy(n, self.point.g, self.step)
        scale(n, -1, self.step)
        solve_lower(n, self.matrix, n, self.step)
        solve_upper(n, self.matrix, n, self.step)
        return True


@nlp.solver("frozen-newton")
def newton(run, *, gauss=False, least=0):
    """Newton's or Gauss-Newton's method, unsettled for the first `least` iterations."""
    return Newton(run, GRADIENT | (FACTOR if gauss else HESSIAN), least)


cdef class Projected(Method):
    cdef ActiveSet region
    cdef QP qp
    cdef Point point
    cdef double rate
    cdef int most
    cdef double* values

    def __init__(self, Run run, double rate, int most):
        cdef Domain domain = run.domain
        self.region, self.point, self.rate, self.most = ActiveSet(run), run.point(), rate, most
        self.values = self.arena.reals(domain.total)
        self.qp = QP(run.n, domain.linear)
        copy(domain.linear * run.n, domain.matrix, self.qp.rows)

    cdef void minimize(self) noexcept nogil:
        fill(self.run.n, 1, self.values)
        self.qp.restart(self.values)
        if not self.region.enter() or not self.run.begin(self.point, 0):
            return
        while self.project():
            self.run.expect(NULL, self.qp.step, self.qp.curvature / (2 * self.rate), NULL)
            if not self.run.advance(self.point):
                return
            if self.run.iterations == self.most:
                self.run.halt(GAVE_UP)
                return
            if not (self.run.move(self.point, 1, self.qp.step, self.point) and self.run.differentiate(self.point)):
                self.run.halt(UNDEFINED)
                return
        self.run.halt(NO_PROGRESS)

    cdef bint project(self) noexcept nogil:
        cdef int i
        self.run.domain.stack(self.point.x, self.point.c, self.values)
        for i in range(self.run.domain.total):
            self.qp.lower[i] = self.run.domain.low[i] - self.values[i]
            self.qp.upper[i] = self.run.domain.high[i] - self.values[i]
        for i in range(self.run.n):
            self.qp.gradient[i] = self.rate * self.point.g[i]
        return self.qp.solve(self.qp.m) == QP_SOLVED


@nlp.solver("frozen-projected", handles=LINEAR)
def projected(run, *, rate=0.1):
    """Gradient projection with a fixed step."""
    return Projected(run, rate, -1)


# Solvers on the active set.

cdef class Descent(Method):
    cdef ActiveSet region
    cdef LineSearch search
    cdef Point point, trial
    cdef double* step

    def __init__(self, Run run):
        self.region = ActiveSet(run, lcepsilon=None, lcdeact=None, lcsingular=None, max_step=10.0)
        self.region.repairs = False
        self.search = LineSearch(self.region, method=2, precision=0.1, dampstep=None, instep=None)
        self.search.bends = run.domain.linear == 0
        self.point, self.trial, self.step = run.point(), run.point(), self.arena.reals(run.n)

    cdef void minimize(self) noexcept nogil:
        cdef double fall
        self.search.begin()
        self.search.unit = 0.5
        self.region.empty()
        if not self.region.enter() or not self.region.run.begin(self.point, 0):
            return
        while True:
            self.region.release(self.point)
            self.descend()
            while self.region.obstructs(self.point, self.step):
                self.descend()
            fall = -dot(self.run.n, self.point.g, self.step) / 2
            if not self.region.advance(self.point, self.step, fall, NULL, self.region.rounding(self.point), 10):
                return
            if not (self.jump() or self.search.along(self.point, self.step)
                    or self.region.allow_more_noise(self.point, fall)):
                self.run.halt(NO_PROGRESS)
                return

    cdef void descend(self) noexcept nogil:
        self.region.project(self.point.g, self.step)
        scale(self.run.n, -0.25, self.step)

    cdef bint jump(self) noexcept nogil:
        """Go straight to a constraint that is less than a step away, if that is downhill."""
        if not self.region.reach < min(1.0, self.region.longest):
            return False
        self.region.place(self.point, self.region.reach, self.step, self.trial)
        if equal(self.run.n, self.point.x, self.trial.x) or not (
                self.region.move(self.point, self.region.reach, self.step, self.trial)
                and self.trial.f < self.point.f and self.run.differentiate(self.trial)):
            return False
        self.point.swap(self.trial)
        return True


@nlp.solver("frozen-descent", handles=LINEAR)
def descent(run):
    """Steepest descent with a line search."""
    return Descent(run)


cdef class Relay(Method):
    cdef Projected first
    cdef Method second

    def __init__(self, Run run):
        self.first, self.second = Projected(run, 0.01, 2), Descent(run)

    cdef void minimize(self) noexcept nogil:
        self.first.minimize()
        if self.run.stop == GAVE_UP:
            self.run.resume(self.first.point.x)
            self.run.restarts += 1
            self.second.minimize()


@nlp.solver("frozen-relay", handles=LINEAR)
def relay(run):
    """Two short steps of one method, then another."""
    return Relay(run)


# Solvers on a model.

cdef class Spectral(Model):
    """H = sigma I, with the curvature along the last step."""
    cdef double sigma
    cdef double* change
    cdef double* s

    def __init__(self, ActiveSet region, int hescal=0):
        self.change, self.s = self.arena.reals(self.n), self.arena.reals(self.n)
        self.wanted, self.patience, self.diagonal = GRADIENT, 10, NULL

    cdef void forget(self, Point point) noexcept nogil:
        self.sigma = 1

    cdef bint learn(self, Point point, Point previous) noexcept nogil:
        cdef int n = self.n
        if not self.run.differentiate(point):
            return False
        self.noise = self.region.rounding(point)
        if previous.f != previous.f:
            return True
        copy(n, point.x, self.change)
        axpy(n, -1, previous.x, self.change)
        cdef double rise = dot(n, point.g, self.change) - dot(n, previous.g, self.change)
        self.working.coordinates(self.change, self.s)
        if rise > 0:
            self.sigma = clip(rise / dot(n, self.s, self.s), 1e-3, 1e3)
        return True

    cdef void reduce(self) noexcept nogil:
        copy(self.working.free, self.g, self.minimiser)
        scale(self.working.free, -1 / self.sigma, self.minimiser)
        self.decrement, self.singular = -dot(self.working.free, self.g, self.minimiser) / 2, False

    cdef double solve_within(self, double radius) noexcept nogil:
        cdef double ridge = max(0.0, norm(self.working.free, self.g) / radius - self.sigma)
        self.solve_ridged(ridge)
        return ridge

    cdef bint solve_ridged(self, double ridge) noexcept nogil:
        copy(self.working.free, self.g, self.u)
        scale(self.working.free, -1 / (self.sigma + ridge), self.u)
        return True

    cdef double curvature(self, const double* step) noexcept nogil:
        self.working.coordinates(step, self.s)
        return self.sigma * dot(self.n, self.s, self.s)

    cdef double reduced_curvature(self) noexcept nogil:
        return self.sigma * dot(self.working.free, self.u, self.u)

    cdef double first_radius(self, Point point) noexcept nogil:
        self.region.reduce_gradient(point.g, self.s)
        return 1 + norm(self.region.working.free, self.s)


cdef Model make_model(Run run, str name):
    region = ActiveSet(run)
    if name == "gauss-newton":
        return GaussNewtonModel(region, hescal=1, shortest=False)
    if name == "newton":
        return NewtonModel(region, hescal=0)
    if name == "secant":
        return SecantModel(region, hescal=0, update="dbfgs", restart=None, scale_first=True)
    return Spectral(region, hescal=0)


cdef class Cautious(TrustRegion):
    """Tries half of a step that went uphill, and keeps the radius below 1."""

    cdef void improve(self, Point point, double predicted) noexcept nogil:
        if not self.trial.f < point.f:
            self.model.region.move(point, min(1.0, self.model.region.reach) / 2, self.model.step, self.trial)

    cdef void adjust(self, double fall, double length) noexcept nogil:
        TrustRegion.adjust(self, fall, length)
        self.radius = min(self.radius, 1.0)


cdef class Trust(Method):
    cdef Model model
    cdef TrustRegion region
    cdef Point point
    cdef int columns[4]

    def __init__(self, Run run, TrustRegion region):
        self.model, self.region, self.point = region.model, region, run.point()
        for i, name in enumerate(["next_radius", "multiplier", "ratio", "cut"]):
            self.columns[i] = run.column(name)

    cdef void minimize(self) noexcept nogil:
        if not self.model.begin(self.point):
            return
        self.region.begin(self.point)
        while self.model.advance(self.point) and self.region.step(self.point):
            self.run.note(self.columns[0], self.region.radius)
            self.run.note(self.columns[1], self.region.multiplier)
            self.run.note(self.columns[2], self.region.ratio)
            self.run.note(self.columns[3], self.region.cut)


@nlp.solver("frozen-trust", handles=LINEAR)
def trust(run, *, model="newton", rule="sas", cautious=False):
    """A model in a trust region."""
    cdef RadiusRule chosen = MORE if rule == "more" else SAS if rule == "sas" else DOGLEG
    return Trust(run, (Cautious if cautious else TrustRegion)(model=make_model(run, model), rule=chosen, instep=1))


cdef enum:
    FIND, SHORTEN, PARTS, RIDGE, WITHIN, LEG


cdef class Stepper(Method):
    cdef Model model
    cdef SecantModel secant
    cdef LineSearch search
    cdef Point point, trial
    cdef int way, length_column

    def __init__(self, Run run, Model model, int way):
        self.model, self.way, self.search = model, way, LineSearch(model.region)
        self.secant = model if isinstance(model, SecantModel) else None
        self.point, self.trial, self.length_column = run.point(), run.point(), run.column("length")

    cdef void minimize(self) noexcept nogil:
        self.search.begin()
        if not self.model.begin(self.point):
            return
        while self.model.advance(self.point):
            if not (self.searched() if self.way < RIDGE else self.shrunk()):
                if not self.model.recover(self.point):
                    return
            elif self.secant is not None and self.run.iterations == 1:
                self.secant.restart(self.point)
                self.secant.settle(self.point)

    cdef bint searched(self) noexcept nogil:
        cdef bint found
        if self.way == SHORTEN:
            found = self.search.shorten(self.model, self.point, 1e-4, True, 40)
        else:
            self.search.aim(self.point, self.model.step, self.model.noise)
            found = self.search.find() if self.way == FIND else self.search.conclude(
                search_line(self.search, 2, self.search.first_length(), 0.4))
            found = found and self.model.accept(self.point, self.search.best)
        self.run.note(self.length_column, self.search.length)
        return found

    cdef bint shrunk(self) noexcept nogil:
        cdef double predicted, slope, share, radius = self.model.length
        cdef int attempt
        for attempt in range(30):
            if self.way == WITHIN:
                self.model.step_within(self.point, radius)
            elif self.way == LEG:
                self.model.dogleg_within(self.point, radius)
            elif not self.model.ridged_step(self.point, 2.0 ** attempt - 1):
                continue
            predicted = feasible_trial(self.model, self.point, self.trial, &slope, &share)
            if self.run.evaluate(self.trial) and self.point.f - self.trial.f >= 0.1 * predicted - self.model.noise:
                self.run.note(self.length_column, share)
                return self.model.accept(self.point, self.trial)
            radius /= 2
        return False


@nlp.solver("frozen-stepper", handles=LINEAR)
def stepper(run, *, model="newton", way="find"):
    """A model's steps, searched along or shrunk until they are downhill."""
    ways = {"find": FIND, "shorten": SHORTEN, "parts": PARTS, "ridge": RIDGE, "within": WITHIN, "leg": LEG}
    return Stepper(run, make_model(run, model), ways[way])


cdef class Survey(Method):
    cdef Point point
    cdef GaussNewtonModel squares
    cdef NewtonModel taylor
    cdef object report

    def __init__(self, Run run, report):
        self.point, self.report = run.point(), report
        self.squares, self.taylor = GaussNewtonModel(ActiveSet(run)), NewtonModel(ActiveSet(run))

    cdef void minimize(self) noexcept nogil:
        cdef int n = self.run.n
        if self.squares.begin(self.point) and self.taylor.begin(self.point):
            with gil:
                self.report(
                    full=to_matrix(n + 1, n + 1, self.squares.full, n + 1), rank=self.squares.rank,
                    damping=self.squares.damping, hessian=to_matrix(n, n, self.taylor.hessian, n),
                    definite=self.taylor.definite, singular=self.taylor.singular, decrement=self.taylor.decrement,
                    step=to_array(n, self.taylor.step), largest=self.taylor.largest_diagonal(),
                    shifted=[self.taylor.factorise(0, 0), self.taylor.factorise(-1e6, 0)],
                )
            self.run.advance(self.point)
        self.run.halt(GAVE_UP)


def survey(run, report):
    """A method that calls `report` with what two models hold at the start."""
    return Survey(run, report)


# Sequential quadratic programming.

cdef class Isotropic(LagrangianHessian):
    """A multiple of the identity, with the Lagrangian's curvature along the last step."""
    cdef double sigma
    cdef double* s

    def __init__(self, Subproblem sub):
        self.s = self.arena.reals(self.n)

    cdef void begin(self, Point point) noexcept nogil:
        self.sub.restart(point)
        self.sigma, self.fresh = 1, True

    cdef void prepare(self, Point point, const double* multipliers) noexcept nogil:
        fill(self.n, 1, self.s)
        self.qp.restart(self.s)
        self.qp.factor.reset(sqrt(self.sigma))

    cdef void learn(self, Point point, Point previous, const double* multipliers, double length) noexcept nogil:
        cdef int i, n = self.n
        copy(n, point.x, self.s)
        axpy(n, -1, previous.x, self.s)
        cdef double rise = dot(n, point.g, self.s) - dot(n, previous.g, self.s)
        for i in range(self.run.domain.nonlinear):
            rise -= multipliers[i] * (
                dot(n, point.jacobian + i * n, self.s) - dot(n, previous.jacobian + i * n, self.s))
        if rise > 0:
            self.sigma, self.fresh = clip(rise / dot(n, self.s, self.s), 1e-3, 1e3), False


cdef class FixedPenalty(Merit):
    """f + 10 times the sum of the violations."""
    cdef double* weights

    def __init__(self, Subproblem sub, int wanted, double precision):
        self.weights = self.arena.reals(self.m)
        fill(self.m, 10, self.weights)

    cdef void aim(self, Point point) noexcept nogil:
        cdef double violation = self.sub.violation_at(point.c, self.weights)
        self.look_from(point)
        self.start = point.f + violation
        self.start_slope = min(-1e-3 * self.sub.qp.curvature, dot(self.run.n, point.g, self.sub.qp.step)
                               + self.sub.linearised_violation(self.weights) - violation)

    cdef double value(self, double length) noexcept nogil:
        if not self.evaluate(length):
            return NAN if self.run.stop else INFINITY
        self.trial_value = self.trial.f + self.sub.violation_at(self.trial.c, self.weights)
        self.has_slope = self.length == 1 and self.differentiate(self.trial)
        return self.trial_value


cdef class Sqp(Method):
    cdef Subproblem sub
    cdef LagrangianHessian hessian
    cdef Merit merit
    cdef ExactPenalty exact
    cdef AugmentedLagrangian augmented
    cdef FixedPenalty fixed
    cdef Point point, spare
    cdef int columns[5]

    def __init__(self, Run run, Subproblem sub, LagrangianHessian hessian, str merit):
        self.sub, self.hessian, self.point, self.spare = sub, hessian, run.point(), run.point()
        if merit == "exact":
            self.merit = self.exact = ExactPenalty(sub, hessian.wanted, 1e-14)
        elif merit == "augmented":
            self.merit = self.augmented = AugmentedLagrangian(sub, hessian.wanted, 1e-14)
        else:
            self.merit = self.fixed = FixedPenalty(sub, hessian.wanted, 1e-14)
        for i, name in enumerate(["constraint", "excess", "multiplier", "stationarity", "merit"]):
            self.columns[i] = run.column(name)

    cdef void minimize(self) noexcept nogil:
        cdef double left
        if not self.sub.begin(self.point, self.hessian.wanted):
            return
        self.hessian.restarts = 0
        self.hessian.begin(self.point)
        if self.augmented is not None:
            self.augmented.begin()
        self.sub.linearise(self.point)
        self.sub.crash(0.01)
        while self.solve():
            self.run.feasible = self.sub.relative_violation <= 1e-10
            self.run.note(self.columns[0], self.sub.values[self.sub.total - 1])
            self.run.note(self.columns[1], self.sub.violation)
            self.run.note(self.columns[2], self.sub.qp.multipliers[self.sub.total - 1])
            self.run.note(self.columns[3], max_abs(self.run.n, self.sub.residual))
            left = self.sub.qp.curvature / 2 + max(0.0, self.sub.gap - 4 * self.sub.noise)
            if not self.sub.advance(self.point, left, NO_PROGRESS) and not self.hessian.doubts(self.point):
                return
            if not self.step():
                if self.run.stop or self.hessian.fresh and self.hessian.restarts or self.hessian.restarts > 5:
                    self.run.halt(NO_PROGRESS)
                    return
                self.hessian.restart(self.point)
            self.sub.linearise(self.point)
        self.run.halt(INFEASIBLE_NONLINEAR)

    cdef bint solve(self) noexcept nogil:
        """Where the linearised constraints contradict each other, ask less of them, and then move aside."""
        self.hessian.prepare(self.point, NULL)
        if self.sub.solve() == QP_SOLVED:
            return True
        self.sub.relax(0.1)
        if self.sub.solve() == QP_SOLVED:
            return True
        if not self.sub.nudge(self.point, self.spare, self.hessian.wanted):
            return False
        self.sub.linearise(self.point)
        return self.solve()

    cdef bint step(self) noexcept nogil:
        cdef int i
        cdef double length
        cdef const double* multipliers = self.sub.qp.multipliers + self.sub.first
        self.sub.place(self.point, self.sub.reach(), self.spare)
        if equal(self.run.n, self.point.x, self.spare.x):
            return False
        if self.augmented is not None:
            self.augmented.aim(self.point)
            length = search_line(self.merit, 2, 1, 0.9)
            self.augmented.accept(length)
            multipliers = self.augmented.multipliers
        else:
            if self.exact is not None:
                for i in range(self.merit.m):
                    self.exact.weights[i] = 1 + 2 * fabs(multipliers[i])
                self.exact.aim(self.point)
            else:
                self.fixed.aim(self.point)
            length = backtrack(self.merit, 1, 1e-4, True, 40)
        if not (length > 0 and (self.merit.best_has_slope or self.merit.differentiate(self.merit.best))):
            return False
        self.point.swap(self.merit.best)
        self.run.note(self.columns[4], self.merit.best_value if self.exact is None else self.exact.at(self.point))
        self.hessian.learn(self.point, self.merit.best, multipliers, length)
        return True


@nlp.solver("frozen-sqp", handles={"bounds", "linear", "nonlinear"})
def sqp(run, *, hessian="secant", merit="augmented"):
    """SQP with a line search."""
    sub = Subproblem(run, scaled=False, linear_tolerance=None)
    if hessian == "secant":
        return Sqp(run, sub, SecantLagrangian(sub, False, True), merit)
    kind = {"exact": ExactLagrangian, "gauss-newton": GaussNewtonLagrangian, "isotropic": Isotropic}[hessian]
    return Sqp(run, sub, kind(sub), merit)


# Linear algebra, on copies of NumPy's arrays.

cdef double* vector(Arena arena, source) except NULL:
    cdef double* out = <double*>arena.take(len(source) * sizeof(double))
    read_array(source, 1, len(source), out)
    return out


cdef double* padded(Arena arena, source) except NULL:
    """A matrix whose rows lie one further apart than they are long."""
    cdef int i, columns = source.shape[1]
    cdef double* out = arena.reals(len(source) * (columns + 1))
    for i in range(len(source)):
        copy(columns, array_data(source) + i * columns, out + i * (columns + 1))
    return out


def vectors(first, second):
    cdef Arena arena = Arena()
    cdef int n = len(first)
    cdef double* a = vector(arena, first)
    cdef double* b = vector(arena, second)
    cdef double* out
    cdef double c, s
    found = {
        "dot": dot(n, a, b), "norm": norm(n, a), "max_abs": max_abs(n, a), "all_finite": all_finite(n, a),
        "equal": [equal(n, a, a), equal(n, a, b)], "clip": [clip(-2, -1, 1), clip(0.5, -1, 1), clip(2, -1, 1)],
        "zeroed": [arena.reals(n)[n - 1], arena.integers(n)[n - 1]], "length": givens(a[0], b[0], &c, &s),
    }
    found["combined"] = new_array(n, &out)
    fill(n, 1, out)
    scale(n, 3, out)
    axpy(n, 2, a, out)
    rotate(n, c, s, a, b)
    return found | {"rotated": [to_array(n, a), to_array(n, b)]}


def matrices(matrix, first, second):
    """For a symmetric matrix. Only `pivots` comes back unless it is positive definite."""
    cdef Arena arena = Arena()
    cdef int n = len(matrix), ld = n + 1
    cdef double* a = padded(arena, matrix)
    cdef double* r = padded(arena, matrix)
    cdef double* x = vector(arena, first)
    cdef double* out = arena.reals(n)
    found = {"pivots": cholesky(n, r, ld)}
    if found["pivots"] < n:
        return found
    found["cholesky"], found["column_norm"] = to_matrix(n, n, r, ld), column_norm(n, a + 1, ld)
    multiply(n - 1, n, a, ld, x, out)
    found["multiply"] = to_array(n - 1, out)
    multiply_upper(n, r, ld, x, out)
    found["multiply_upper"] = to_array(n, out)
    multiply_lower(n, r, ld, x, out)
    found["multiply_lower"] = to_array(n, out)
    copy(n, x, out)
    solve_upper(n, r, ld, out)
    found["solve_upper"] = to_array(n, out)
    copy(n, x, out)
    solve_lower(n, r, ld, out)
    found["solve_lower"] = to_array(n, out)
    update_factor(n, r, ld, vector(arena, first), vector(arena, second), out)
    found["update_factor"] = to_matrix(n, n, r, ld)
    fold_row(n, r, ld, vector(arena, second))
    found["fold_row"] = to_matrix(n, n, r, ld)
    eigen(n, a, ld, out, arena.reals(eigen_work(n)))
    found["eigenvalues"], found["eigenvectors"] = to_array(n, out), to_matrix(n, n, a, ld)
    set_diagonal(n, a, ld, 2)
    return found | {"set_diagonal": to_matrix(n, n, a, ld)}


def streamed(matrix):
    """The triangular factor, from rows that are given in each of the three ways in turn."""
    cdef Arena arena = Arena()
    cdef int i, j, n = matrix.shape[1]
    cdef StreamingQR qr = StreamingQR(most_columns=n + 2)
    cdef double* r = arena.reals(n * (n + 1))
    cdef double* row
    qr.begin(n, r, n + 1)
    for i in range(len(matrix)):
        row = array_data(matrix) + i * n
        if i % 3 == 0:
            qr.add(row)
        elif i % 3 == 1:
            qr.add_pair(row, row[n - 1])
        else:
            for j in range(n):
                qr.put(j, row[j])
            qr.close_row()
    qr.finish()
    return to_matrix(n, n, r, n + 1)


def updated(s, y, bint dfp):
    """The factor of the update of 4 I, and the update of its inverse. None for one that is refused."""
    cdef Arena arena = Arena()
    cdef int n = len(s)
    cdef double* r = arena.reals(n * n)
    cdef Inverse inverse = Inverse(n)
    set_diagonal(n, r, n, 2)
    inverse.reset(n, 0.25)
    cdef bint direct = update_dual(n, r, dfp, vector(arena, s), vector(arena, y), 1e-8, arena.reals(3 * n))
    cdef bint inverted = inverse.update(dfp, vector(arena, s), vector(arena, y))
    return to_matrix(n, n, r, n) if direct else None, to_matrix(n, n, inverse.w, n) if inverted else None


def quadratic(root, gradient, rows, lower, upper, penalty=None, max_iterations=100, guess=()):
    """A QP with H = root' root, for variables in units of 2. `guess` lists constraints to try at their upper limits."""
    cdef Arena arena = Arena()
    cdef QP qp = QP(n=len(gradient), m=len(rows))
    cdef Factor factor = qp.factor
    cdef WorkingSet working = qp.working
    cdef int i, n = qp.n, total = qp.n + qp.m
    cdef double* square = arena.reals(n * n)
    cdef double* work = arena.reals(n)
    fill(n, 2, work)
    qp.restart(work)
    factor.load(working, padded(arena, root), n + 1, False)
    read_array(gradient, 1, n, qp.gradient)
    read_array(rows, qp.m, n, qp.rows)
    read_array(lower, 1, total, qp.lower)
    read_array(upper, 1, total, qp.upper)
    if penalty is not None:
        read_array(penalty, 1, total, qp.penalty)
    fill(total, 1e-12, qp.tolerance)
    for i in guess:
        qp.wanted[i] = AT_UPPER
    qp.max_iterations = max_iterations
    found = {"outcome": {QP_SOLVED: "solved", QP_INFEASIBLE: "infeasible", QP_LIMIT: "limit"}[qp.solve(0)]}
    sides = {AT_LOWER: "lower", AT_UPPER: "upper", NOT_HELD: None}
    found |= {
        "step": to_array(n, qp.step), "values": to_array(total, qp.values), "curvature": qp.curvature,
        "multipliers": to_array(total, qp.multipliers), "iterations": qp.iterations, "culprit": qp.culprit,
        "sides": [sides[working.side[i]] for i in range(total)], "unit": to_array(n, working.unit), "basis": [],
    }
    factor.export(working, square)
    found["root"] = to_matrix(n, n, square, n)
    for i in range(working.free):
        fill(n, 0, work)
        work[i] = 1
        working.expand(work, working.free, square)
        found["basis"].append(to_array(n, square))
    working.reduce(qp.gradient, working.free, work)
    found["reduced_gradient"] = to_array(working.free, work)
    working.reduce_matrix(vector(arena, (root.T @ root).ravel()), square, work)
    return found | {"reduced_hessian": to_matrix(working.free, working.free, square, n)}

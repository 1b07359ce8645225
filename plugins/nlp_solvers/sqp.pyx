"""Sequential quadratic programming as in SPSS's CNLR, which is NPSOL (Gill, Murray, Saunders and Wright 1986)."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport (
    ACCURACY_NOT_ACHIEVED, CANNOT_IMPROVE, INFEASIBLE_NONLINEAR, MINOR_LIMIT, OPTIMAL, OVERFLOW, PRECISION,
)
from nlp_framework.linalg.dense cimport equal, fill, max_abs, norm
from nlp_framework.linalg.qp cimport QP, QP_LIMIT, QP_SOLVED
from nlp_framework.numerics.lagrangian cimport (
    ExactLagrangian, GaussNewtonLagrangian, LagrangianHessian, SecantLagrangian,
)
from nlp_framework.numerics.line cimport backtrack, search_line
from nlp_framework.numerics.merit cimport AugmentedLagrangian, ExactPenalty, Merit
from nlp_framework.numerics.subproblem cimport Subproblem

from typing import Literal

import nlp_framework as nlp
from nlp_solvers.options import EVERYTHING, Count, Fraction, Positive, PositiveCount, Tolerance, require_residuals

# Multipliers and elastic weights, relative to the objective's slope over the constraint's.
cdef double HUGE_MULTIPLIER = 1e7, FIRST_WEIGHT = 1e1, LAST_WEIGHT = 1e9


@cython.final
cdef class Sqp(Method):
    cdef Subproblem sub
    cdef QP qp
    cdef LagrangianHessian hessian
    cdef AugmentedLagrangian merit
    cdef ExactPenalty elastic_merit
    cdef Point point
    cdef public double crash_tolerance, step_limit, line_search_tolerance, optimality_tolerance
    cdef public double nonlinear_tolerance, infinite_step
    cdef public bint keep_feasible
    cdef bint elastic, heavier
    cdef double weight, slope_scale
    cdef double* row_scales
    cdef double* prices
    cdef int crawled
    cdef long long minors
    cdef int minor_column, length_column, merit_column, elastic_column

    def __init__(self, Run run, Subproblem sub, LagrangianHessian hessian, double function_precision):
        self.sub, self.qp, self.hessian, self.point = sub, sub.qp, hessian, run.point()
        self.merit = AugmentedLagrangian(sub, hessian.wanted, function_precision)
        self.elastic_merit = ExactPenalty(sub, hessian.wanted, function_precision)
        self.row_scales, self.prices = self.arena.reals(run.domain.nonlinear), self.arena.reals(run.domain.nonlinear)
        self.minor_column, self.length_column = run.column("minor_iterations"), run.column("step_size")
        self.merit_column, self.elastic_column = run.column("merit"), run.column("elastic")

    cdef void minimize(self) noexcept nogil:
        if not self.sub.begin(self.point, self.hessian.wanted):
            return
        self.hessian.restarts = 0
        self.hessian.begin(self.point)
        self.merit.begin()
        self.elastic, self.weight, self.slope_scale, self.crawled, self.heavier = False, FIRST_WEIGHT, 0, 0, False
        fill(self.point.nonlinear, 0, self.row_scales)
        self.sub.linearise(self.point)
        self.sub.crash(self.crash_tolerance)
        while self.test_convergence(self.minor_iteration()):
            if not self.major_iteration() and not self.recover():
                return
            self.sub.linearise(self.point)

    cdef int minor_iteration(self) noexcept nogil:
        """(I): the QP. Where it has no solution, or only one with huge multipliers, its nonlinear rows are elastic."""
        cdef int i, first = self.sub.first, total = self.sub.total
        self.hessian.prepare(self.point, self.qp.multipliers + first if self.elastic else NULL)
        fill(total - first, INFINITY, self.qp.penalty + first)
        cdef int outcome = self.sub.solve()
        self.minors = self.qp.iterations
        if first == total:
            return outcome
        if not self.elastic:
            self.measure_rows()
        self.elastic = outcome != QP_SOLVED
        for i in range(total - first):
            self.elastic |= fabs(self.qp.multipliers[first + i]) > max(self.weight, HUGE_MULTIPLIER) * self.prices[i]
        return self.solve_elastic() if self.elastic else outcome

    cdef void measure_rows(self) noexcept nogil:
        """What a unit of each violation is worth: the objective's slope over the constraint's."""
        cdef int i, k
        for i in range(self.run.n):
            self.slope_scale = max(self.slope_scale, fabs(self.point.g[i]) * self.qp.working.unit[i])
        for i in range(self.point.nonlinear):
            k = self.sub.first + i
            self.row_scales[i] = max(self.qp.working.length(k), 1e-2 * self.row_scales[i],
                                     1e-2 * max(self.qp.lower[k], -self.qp.upper[k]), 1e-100)
            self.prices[i] = (self.slope_scale if self.slope_scale > 0 else 1) / self.row_scales[i]

    cdef int solve_elastic(self) noexcept nogil:
        """Minimise with a penalty on the violations, whose weight grows while the step does little against them."""
        cdef int i
        cdef double* weights = self.elastic_merit.weights
        if self.heavier and self.weight < LAST_WEIGHT:
            self.weight *= 10
        for i in range(self.point.nonlinear):
            self.qp.penalty[self.sub.first + i] = weights[i] = self.weight * self.prices[i]
        cdef int outcome = self.sub.solve()
        self.minors += self.qp.iterations
        self.heavier = self.sub.linearised_violation(weights) > 0.9 * self.sub.violation_at(self.point.c, weights)
        return outcome

    cdef bint test_convergence(self, int outcome) noexcept nogil:
        """(III), on the step that the QP has just proposed, and the ways in which the QP itself can end the run."""
        cdef int n = self.run.n
        cdef double root = sqrt(self.optimality_tolerance), length = norm(n, self.qp.step)
        cdef double left = self.qp.curvature / 2 + max(0.0, self.sub.gap - 4 * self.sub.noise)
        self.run.feasible = self.sub.violation <= self.nonlinear_tolerance and self.sub.relative_violation <= max(
            1e-10, self.nonlinear_tolerance if self.nonlinear_tolerance > 1e-7 else 0.0) or (
            self.sub.relative_violation <= 8 * DBL_EPSILON)
        self.run.settled = outcome == QP_SOLVED and length <= root * (1 + norm(n, self.point.x)) and norm(
            n, self.sub.residual) <= root * (1 + max(1 + fabs(self.point.f), norm(n, self.point.g)))
        self.run.note(self.minor_column, self.minors)
        self.run.note(self.elastic_column, self.elastic)
        if not self.sub.advance(self.point, left if outcome == QP_SOLVED else INFINITY, ACCURACY_NOT_ACHIEVED):
            if self.hessian.doubts(self.point):
                return True     # with no step, so that the search fails and the Hessian starts again
            if self.run.stop == PRECISION:
                self.run.conclude(OPTIMAL)
            return False
        if outcome != QP_SOLVED and self.hessian.fresh:
            self.run.halt(MINOR_LIMIT if outcome == QP_LIMIT and isfinite(length) else OVERFLOW)
        elif outcome != QP_SOLVED:
            fill(n, 0, self.qp.step)    # the search will fail, and the Hessian start again
        elif self.run.feasible and max_abs(n, self.point.x) > self.infinite_step:
            self.run.suspect_unbounded()
        return not self.run.stop

    cdef bint major_iteration(self) noexcept nogil:
        """(II): a search for sufficient decrease in the merit function, and the update of the Hessian."""
        cdef double length = norm(self.run.n, self.qp.step)
        cdef double longest = self.step_limit * (1 + norm(self.run.n, self.point.x))
        cdef double first = longest / length if longest < length else 1
        if self.elastic:
            self.elastic_merit.aim(self.point)
            if self.is_elastic_stationary():
                return False
            length = self.stay_near(self.elastic_merit, backtrack(self.elastic_merit, first, 1e-4, True, 40))
            self.merit.begin()
            return self.take(self.elastic_merit, length, self.qp.multipliers + self.sub.first)
        if max_abs(self.run.n, self.qp.step) == 0:
            return False
        self.merit.aim(self.point)
        self.merit.reach = min(self.merit.reach, first)
        if -self.merit.start_slope <= 32 * self.merit.noise:
            length = backtrack(self.merit, first, 1e-4, True, 2)
        else:
            length = search_line(self.merit, 2, first, self.line_search_tolerance)
        length = self.stay_near(self.merit, length)
        self.merit.accept(length)
        return self.take(self.merit, length, self.merit.multipliers)

    cdef double stay_near(self, Merit merit, double length) noexcept nogil:
        """Shorten a step that ends where the slopes put the constraints further off than the way back."""
        cdef int j
        cdef double reach = 0
        if not (self.keep_feasible and self.point.nonlinear and self.run.has_been_feasible()):
            return length
        for j in range(self.run.n):
            reach = max(reach, fabs(self.qp.step[j]) / self.qp.working.unit[j])
        cdef double before = self.sub.distance(self.point)
        while length > 0 and (merit.best_has_slope or merit.differentiate(merit.best)):
            merit.best_has_slope = True
            if self.sub.distance(merit.best) <= before + length * reach:
                break
            length = backtrack(merit, length / 2, 1e-4, True, 40)
        return length

    cdef bint take(self, Merit merit, double length, const double* multipliers) noexcept nogil:
        if not length > 0 or self.run.stop or equal(self.run.n, merit.best.x, self.point.x) or not (
                merit.best_has_slope or merit.differentiate(merit.best)):
            return False
        self.run.note(self.length_column, length)
        self.run.note(self.merit_column, self.run.sign * merit.best_value)
        self.point.swap(merit.best)
        self.hessian.learn(self.point, merit.best, multipliers, length)
        self.crawled = self.crawled + 1 if length < 0.03 else 0
        if self.crawled == 12:      # penalties or a Hessian left over from far away
            self.crawled = 0
            self.merit.begin()
            self.hessian.restart(self.point)
        return True

    cdef bint is_elastic_stationary(self) noexcept nogil:
        """Whether the penalised problem is as good as solved, though the constraints are still violated."""
        return -self.elastic_merit.start_slope <= 1e-6 * self.sub.violation_at(self.point.c, self.elastic_merit.weights)

    cdef bint recover(self) noexcept nogil:
        """No step was found. Try a heavier weight, better derivatives or a fresh Hessian, or end the run."""
        if self.run.stop:
            return False
        self.run.retry()
        if self.elastic and self.weight < LAST_WEIGHT:
            self.weight = min(1e3 * self.weight, LAST_WEIGHT)
            return True
        if self.run.refine():
            return self.merit.differentiate(self.point) or self.run.stall(CANNOT_IMPROVE)
        if self.run.settled and self.run.feasible:
            self.run.halt(ACCURACY_NOT_ACHIEVED)
        elif self.elastic and not self.run.feasible and self.is_elastic_stationary():
            if not self.sub.nudge(self.point, self.merit.best, self.hessian.wanted):
                self.run.halt(INFEASIBLE_NONLINEAR)
            self.elastic, self.weight = False, FIRST_WEIGHT
            self.hessian.restart(self.point)
        elif self.hessian.fresh and self.hessian.restarts or self.hessian.restarts > 20:
            self.run.halt(INFEASIBLE_NONLINEAR if self.elastic and not self.run.feasible else CANNOT_IMPROVE)
        else:
            self.hessian.restart(self.point)
            self.merit.begin()
        return not self.run.stop


@nlp.solver("sqp", handles=EVERYTHING)
def sqp(Run run not None, *, hessian: Literal["bfgs", "exact", "gauss-newton"] = "bfgs", scale: bool = False,
        major_iterations: Count = None, minor_iterations: PositiveCount = None, crash_tolerance: Tolerance = 0.01,
        step_limit: Positive = 2.0, line_search_tolerance: Tolerance = 0.9,
        function_precision: Fraction = DBL_EPSILON ** 0.9, optimality_tolerance: Fraction = DBL_EPSILON ** 0.8,
        linear_feasibility_tolerance: Positive = None, nonlinear_feasibility_tolerance: Positive = DBL_EPSILON ** 0.5,
        infinite_step: Positive = 1e20, keep_feasible: bool = False):
    """Sequential quadratic programming with an augmented Lagrangian merit function, as in SPSS's CNLR."""
    cdef Subproblem sub = Subproblem(run, scale, linear_feasibility_tolerance)
    if hessian == "gauss-newton":
        require_residuals(run.is_least_squares(), "sqp")
        curvature = GaussNewtonLagrangian(sub)
    else:
        curvature = ExactLagrangian(sub) if hessian == "exact" else SecantLagrangian(sub, False, False)
    cdef Sqp method = Sqp(run, sub, curvature, function_precision)
    method.crash_tolerance, method.step_limit, method.infinite_step = crash_tolerance, step_limit, infinite_step
    method.line_search_tolerance, method.optimality_tolerance = line_search_tolerance, optimality_tolerance
    method.nonlinear_tolerance, method.keep_feasible = nonlinear_feasibility_tolerance, keep_feasible
    if minor_iterations is not None:
        sub.qp.max_iterations = minor_iterations
    if major_iterations is not None:
        run.cap_iterations(major_iterations, "major_iterations")
    else:
        run.prefer("max_iterations", max(1000, 3 * sub.first + 10 * run.domain.nonlinear))
    run.prefer("precision", sqrt(optimality_tolerance))
    ignore_what_cannot_act(run, sub, infinite_step)
    return method


cdef int ignore_what_cannot_act(Run run, Subproblem sub, double infinite_step) except -1:
    if not run.domain.nonlinear:
        run.ignore("nonlinear_feasibility_tolerance keep_feasible", "the problem has no nonlinear constraints")
    if not sub.uses_linear_tolerance():
        run.ignore("linear_feasibility_tolerance", "no bound or linear constraint could depend on other constraints")
    if not run.domain.has_inequalities():
        run.ignore("crash_tolerance", "the problem has no bounds or inequalities to take up")
        if not (run.domain.nonlinear or run.domain.may_be_dependent()):
            run.ignore("minor_iterations", "with no constraint to take up, each QP is solved at once")
    if run.is_least_squares():
        run.ignore("infinite_step", "a sum of squares cannot be unbounded")
    elif max(max_abs(run.n, run.domain.low), max_abs(run.n, run.domain.high)) <= infinite_step:
        run.ignore("infinite_step", "the bounds keep every parameter within it")
    return 0

"""The interior-point method with a filter line search (Waechter and Biegler 2006).

Its parts are in numerics: the barrier problem, the primal-dual equations, the search, the rule for mu and the
restoration. This is the loop, and the test of convergence, which is on the decrease that is left and has no units.
"""

from libc.math cimport INFINITY, NAN, fabs

from nlp_framework.core.rules cimport MOSTLY_ERROR, TINY_OBJECTIVE
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport INFEASIBLE_LINEAR, INFEASIBLE_NONLINEAR, NO_PROGRESS, PRECISION, UNBOUNDED
from nlp_framework.linalg.dense cimport dot, max_abs
from nlp_framework.numerics.acceptance cimport is_lost_in_noise
from nlp_framework.numerics.barrier cimport LEAST_MU, Barrier
from nlp_framework.numerics.barrier_start cimport start_again, start_closed, start_cold, start_warm
from nlp_framework.numerics.barrier_update cimport BarrierUpdate
from nlp_framework.numerics.filter_search cimport FilterSearch
from nlp_framework.numerics.primal_dual cimport PrimalDual
from nlp_framework.numerics.restoration_phase cimport RestorationPhase
from nlp_framework.numerics.scaled_problem cimport ALWAYS, IF_HUGE, IF_LOPSIDED, NEVER, ScaledProblem

from typing import Annotated, Literal

import nlp_framework as nlp
from nlp_framework.problem.shape import LEAST_SPARSE
from nlp_framework.registry.options import Range
from nlp_solvers.options import EVERYTHING, Positive

# The default `precision`, whose square is the share of the objective that may be left. The second is just inside what
# the verdict asks: in a large problem some constraints are nearly degenerate, and each further digit costs iterations.
cdef double PRECISE = 1e-8, PRECISE_IF_LARGE = 2e-6
# The first mu. A large one carries the iterates past shallow minima at the limits, but with thousands of limits the
# barrier then outweighs the objective.
cdef double FIRST_MU = 1, FIRST_MU_IF_LARGE = 0.1
cdef double AIMED_SHARE = 0.1       # of the tolerance: where mu leaves the sum of complementarity
cdef double VANISHED = 1e-22        # of its decrease: what may be left of an objective that is on its way to zero
cdef double VANISHING_STEP = 3e-6   # such an objective has no digits to show, so the relative step must be this short
cdef double SAFE_VIOLATION = 1e-2   # of what the verdict allows
# A run that gains less than a digit at each step, as at a degenerate minimum, settles for this share, or this many
# times the tolerance if that is less.
cdef double SLOW = 0.1, GOOD_ENOUGH = 1e-11, MOST_SETTLED = 1e3
cdef double WHOLE_STEP = 0.999
cdef double SAME_VIOLATION = 1e-2   # a restoration that begins within this share of where the last began is a relapse
cdef double CRAWL = 1e-2            # a shorter step that does not reach the constraints is a crawl
# A saddle that the barrier hid is worth no more than the complementarity that hid it. Below this share of the objective
# the long way down from it is not worth going.
cdef double SHALLOW_SADDLE = 1e-9
cdef double DIVERGED = 1e50         # times the units: the verdict is to say whether the problem is unbounded

cdef enum:
    MOST_BLIND = 8          # steps running that are lost in rounding and gain nothing
    MOST_SOFT = 10          # steps running that lower only the equations' error
    MOST_FRESH_STARTS = 5   # with an empty filter, after the search has failed at a feasible point
    MOST_CRAWLING = 15      # steps running, after which the restoration takes over. The watchdog has had its try
    MOST_RELAPSES = 3       # running, after which the restoration goes on until it finds the least violation
    DEFAULT_MEMORY = 8
    MOST_FOR_DIFFERENCED_HESSIAN = 30   # parameters: beyond, its gradients cost more than the iterations that it saves
    MOST_FOR_DENSE_HESSIAN = 1000       # parameters: beyond, one factorisation costs hundreds of secant iterations


cdef class InteriorPoint(Method):
    cdef ScaledProblem problem
    cdef PrimalDual equations
    cdef Barrier barrier
    cdef FilterSearch steps
    cdef BarrierUpdate update
    cdef RestorationPhase restoration
    cdef int scaling, blind, soft, fresh_starts, crawling, relapses
    cdef double stuck_at                # the violation at which the last restoration began
    cdef double first_mu, furthest      # the objective's largest distance from its first value
    # All scaled: the objective's size; the decrease that may be left; what complementarity and the violation are
    # worth; and the same with the decrement, where that has been computed. Each also as it was an iteration ago.
    cdef double size, tolerance, left, earlier_left, total, earlier_total
    cdef double earlier_error, hiding_gap       # an iteration ago; the complementarity when negative curvature appeared
    cdef double* gradient
    cdef int mu_column, length_column, shift_column, restoration_column

    def __init__(self, Run run, int memory, bint adaptive, double first_mu, scale):
        self.problem, self.first_mu, self.gradient = ScaledProblem(run), first_mu, self.arena.reals(run.n)
        self.equations, self.barrier = PrimalDual(self.problem, memory), Barrier(self.problem, False)
        self.steps = FilterSearch(self.barrier, self.equations)
        self.update = BarrierUpdate(self.steps, adaptive)
        self.scaling = ALWAYS if scale else NEVER if scale is not None else (
            IF_LOPSIDED if run.n < LEAST_SPARSE else IF_HUGE)
        self.mu_column, self.length_column = run.column("mu"), run.column("step_size")
        self.shift_column, self.restoration_column = run.column("lambda"), run.column("restoration")

    cdef void minimize(self) noexcept nogil:
        if not self.begin():
            return
        while self.record() and not self.has_converged_by_last_factor() and self.factor() and not self.has_converged():
            if not (self.step() or self.recover()) or self.barrier.close_sides() and not self.begin_closed():
                return

    cdef bint begin(self) noexcept nogil:
        self.problem.choose_units(self.scaling)
        if not (self.run.first_multipliers != NULL and start_warm(self.barrier, self.equations, self.first_mu)
                or start_cold(self.barrier, self.equations, self.first_mu)):
            return False
        self.update.begin()
        self.blind = self.soft = self.fresh_starts = self.crawling = self.furthest = 0
        self.relapses = self.stuck_at = 0
        self.left = self.total = self.earlier_error = self.hiding_gap = INFINITY
        return True

    cdef bint begin_closed(self) noexcept nogil:
        if not start_closed(self.barrier, self.equations):
            self.run.halt(NO_PROGRESS)
            return False
        self.update.begin()
        return True

    cdef bint record(self) noexcept nogil:
        cdef int j
        cdef double f = fabs(self.barrier.now.point.f), factor = self.problem.objective
        cdef double progress = fabs(self.run.first_objective - self.barrier.now.point.f) if (
            self.run.has_iterates()) else 0
        # One that has begun at its least value makes no progress in the end, but has been elsewhere on the way.
        self.size, self.furthest = factor * min(f, progress), max(self.furthest, progress)
        self.tolerance = max(self.steps.measure_noise(), self.run.precision() ** 2 * self.size)
        if f <= TINY_OBJECTIVE:
            self.tolerance = max(self.tolerance, VANISHED * factor * self.furthest)
        self.earlier_left, self.earlier_total = self.left, self.total
        self.left = self.barrier.gap() + fabs(dot(self.barrier.m, self.barrier.now.y, self.barrier.now.h))
        self.total = INFINITY
        for j in range(self.run.n):
            self.gradient[j] = self.barrier.residual[j] / factor
        self.run.feasible, self.run.settled = self.problem.is_feasible(self.barrier.now.point, 1), False
        cdef double expected = (self.left + fabs(self.steps.slope)) / factor if self.steps.length else NAN
        self.run.expect(self.gradient, NULL, expected, NULL)
        self.run.note(self.mu_column, self.barrier.mu / factor)
        if self.run.advance(self.barrier.now.point) and (
                max_abs(self.run.n, self.barrier.now.w) > DIVERGED * max_abs(self.run.n, self.problem.units)):
            self.run.halt(UNBOUNDED)
        return self.run.running()

    cdef bint factor(self) noexcept nogil:
        cdef bint was_indefinite = self.equations.indefinite
        if not self.equations.factor(self.barrier):
            self.run.halt(NO_PROGRESS)
            return False
        if self.equations.indefinite and not was_indefinite and self.barrier.sides and self.steps.length:
            self.hiding_gap = self.barrier.gap()
        self.update.waits = self.equations.indefinite and self.hiding_gap > SHALLOW_SADDLE * self.size and (
            self.blind <= MOST_BLIND // 2 and self.barrier.infeasibility() > 0)
        return True

    cdef bint has_converged_by_last_factor(self) noexcept nogil:
        """After a whole Newton step the last factor is good enough to show that no other is needed."""
        return min(self.steps.length, self.steps.dual_length) > WHOLE_STEP and not self.equations.shift and (
            self.is_optimal() and self.finish())

    cdef bint has_converged(self) noexcept nogil:
        if self.update.waits or not self.run.may_stop():
            return False
        return (self.blind > MOST_BLIND or self.is_optimal()) and self.finish()

    cdef bint finish(self) noexcept nogil:
        self.run.halt(PRECISION)
        return True

    cdef bint is_optimal(self) noexcept nogil:
        cdef double enough = max(self.tolerance, min(GOOD_ENOUGH, MOST_SETTLED * self.run.precision() ** 2) * self.size)
        if not (self.run.feasible and self.run.may_stop()):
            return False
        if max_abs(self.run.n, self.barrier.now.point.g) == 0:
            return True
        # A step that has raised the error has gone far along flat ground, where the model is not to be believed.
        if self.left > enough or not self.steps.blind and self.barrier.infeasibility() > self.earlier_error or (
                not self.problem.is_feasible(self.barrier.now.point, SAFE_VIOLATION)):
            return False
        self.total = self.left + self.equations.decrement(self.barrier)
        if self.total >= MOSTLY_ERROR * fabs(self.barrier.now.cost):
            return self.total <= self.tolerance and (
                self.run.scales.relative_step(self.barrier.now.w, self.equations.solution) <= VANISHING_STEP)
        return self.total <= (enough if self.total > SLOW * self.earlier_total else self.tolerance)

    cdef bint step(self) noexcept nogil:
        cdef double mu = self.barrier.mu, cost = self.barrier.now.cost
        if self.crawling >= MOST_CRAWLING:
            self.crawling, self.soft = 0, MOST_SOFT
            return False
        self.earlier_error = self.barrier.error(0)
        self.update.least = max(AIMED_SHARE * self.tolerance / max(1, self.barrier.sides), LEAST_MU)
        if not self.update.step():
            return False
        cdef bint unseen = self.steps.blind or self.run.feasible and mu <= 2 * self.update.least and (
            fabs(self.barrier.now.cost - cost) <= self.steps.noise)
        cdef bint idle = unseen and 2 * self.left >= self.earlier_left and 2 * self.barrier.mu > mu
        self.blind, self.soft = self.blind + 1 if idle else self.blind * (unseen and not self.steps.blind), 0
        if not self.steps.watching:
            self.crawling = self.crawling + 1 if self.steps.length < CRAWL and not self.run.feasible and (
                self.barrier.now.theta > self.steps.small_theta) else 0
        self.note_step(self.steps)
        return True

    cdef void note_step(self, FilterSearch steps) noexcept nogil:
        self.equations.learn(steps.barrier)
        self.run.note(self.length_column, steps.length)
        self.run.note(self.shift_column, self.equations.shift / self.problem.objective)
        if self.equations.indefinite and not steps.barrier.elastic:
            self.run.note_negative_curvature()

    cdef bint recover(self) noexcept nogil:
        """No step was acceptable. False if nothing more can be tried."""
        if not self.run.running():
            return False
        if self.run.refine():
            self.run.retry()
            if self.run.differentiate(self.barrier.now.point):
                self.barrier.linearise()
            return self.run.running()
        if self.soft < MOST_SOFT and self.steps.reduce_error():
            self.soft += 1
            self.note_step(self.steps)
            return True
        # At a feasible point the violation is that of the rows' own variables, which may have strayed from the rows.
        if (self.fresh_starts or not self.run.feasible) and (
                not is_lost_in_noise(self.barrier.now.theta, self.steps.theta_noise)):
            return self.restore()
        return self.start_afresh()

    cdef bint start_afresh(self) noexcept nogil:
        self.fresh_starts += 1
        if self.fresh_starts > MOST_FRESH_STARTS:
            self.run.halt(NO_PROGRESS)
            return False
        self.steps.clear()
        if self.update.free:
            self.update.hold()
        else:
            self.steps.blind = True     # nothing more is to be had for this mu
        self.equations.forget()
        self.run.retry()
        return True

    cdef bint equip(self) noexcept with gil:
        try:
            self.restoration = RestorationPhase(self.steps)
        except BaseException as error:
            self.run.watch.keep_error(error)
        return self.restoration is not None

    cdef bint restore(self) noexcept nogil:
        if self.restoration is None and not self.equip():
            return False
        self.relapses = self.relapses + 1 if fabs(self.barrier.now.theta - self.stuck_at) <= SAME_VIOLATION * (
            self.stuck_at) else 0
        self.stuck_at = self.barrier.now.theta
        cdef bint to_the_end = self.relapses >= MOST_RELAPSES
        self.restoration.begin()
        while self.restoration.step():
            self.note_step(self.restoration.steps)
            self.run.note(self.restoration_column, True)
            if self.steps.is_restored() and not to_the_end:
                return self.go_on()
            self.run.feasible = self.run.settled = False
            self.run.note(self.mu_column, self.restoration.barrier.mu)
            if not self.run.advance(self.restoration.barrier.now.point):
                return False
        if self.run.running() and (self.problem.is_feasible(self.barrier.trial.point, 1) if to_the_end else
                                   self.steps.has_lowered_violation()):     # though the filter refuses the point
            return self.go_on() and self.start_afresh()
        self.run.halt(INFEASIBLE_NONLINEAR if self.run.domain.nonlinear else INFEASIBLE_LINEAR)
        return False

    cdef bint go_on(self) noexcept nogil:
        start_again(self.barrier, self.equations)
        self.steps.length, self.steps.blind, self.soft = 0, False, 0
        return True


@nlp.solver("interior-point", handles=EVERYTHING, storage="sparse")
def interior_point(Run run not None, *, hessian: Literal["exact", "limited-memory"] = None,
                   memory: Annotated[int, Range(1, 100)] = None, barrier: Literal["adaptive", "monotone"] = None,
                   mu: Positive = None, scale: bool = None):
    """The interior-point method with a filter line search (Wächter and Biegler 2006), on sparse matrices."""
    shape = run.shape()
    if hessian is None:
        cheap = shape.sparse_hessian or run.n <= (MOST_FOR_DENSE_HESSIAN if shape.hessian != "differences" else
                                                  MOST_FOR_DIFFERENCED_HESSIAN * (shape.gradient != "differences"))
        hessian = "exact" if cheap and memory is None and run.hessian_pattern() is not None else "limited-memory"
    if hessian == "exact":
        if run.hessian_pattern() is None:
            raise nlp.UnsupportedProblem("The Hessian is too large and dense to store. Use hessian=limited-memory.")
        run.ignore("memory", "with hessian=exact there is no secant approximation")
    if not run.domain.has_inequalities():
        run.ignore("barrier mu", "there are no bounds or inequalities")
        mu = None
    run.prefer("precision", PRECISE_IF_LARGE if shape.sparse_jacobian and hessian == "exact" else PRECISE)
    run.prefer("max_iterations", 3000)
    mu = mu or (FIRST_MU if run.n < LEAST_SPARSE else FIRST_MU_IF_LARGE)
    return InteriorPoint(run, 0 if hessian == "exact" else memory or DEFAULT_MEMORY, barrier != "monotone", mu, scale)

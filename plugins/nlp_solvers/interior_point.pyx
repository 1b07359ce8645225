"""The interior-point method with a filter line search (Waechter and Biegler 2006).

By default the barrier parameter is chosen afresh at each iteration, by Mehrotra's predictor and corrector, for as long
as that makes progress (Nocedal, Waechter and Waltz 2009).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, pow, sqrt
from libc.stdio cimport printf

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.rules cimport TINY_OBJECTIVE
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport clip, copy, dot, fill, max_abs
from nlp_framework.numerics.acceptance cimport is_lost_in_noise
from nlp_framework.numerics.barrier cimport Barrier, pushed
from nlp_framework.numerics.filter_search cimport Filter, FilterSearch, augment, passes
from nlp_framework.numerics.primal_dual cimport PrimalDual
from nlp_framework.numerics.scaled_problem cimport ScaledProblem

import os
from typing import Annotated, Literal

import nlp_framework as nlp
from nlp_framework.registry.options import Range
from nlp_solvers.options import EVERYTHING, Positive

cdef double K[20]
for k_, v_ in enumerate(os.environ.get("K", "").split()):
    K[int(v_.split("=")[0])] = float(v_.split("=")[1])

cdef double PUSH = 1e-2                 # of the start off its bounds: kappa_1 and kappa_2
cdef double FIRST_MU = 0.1
cdef double MOST_FIRST_MULTIPLIER = 1e3     # lambda_max: a larger estimate comes from rows that are nearly dependent
cdef double SOLVED_WITHIN = 10, MU_DECAY = 0.2, MU_POWER = 1.5      # kappa_epsilon, kappa_mu and theta_mu (7)
cdef double RESUMED_SHARE = 0.8         # of the mean complementarity: mu when the monotone rule takes over
cdef double PROGRESS_MARGIN = 1e-5
cdef double AIMED_SHARE = 0.1           # of the tolerance, for the sum of complementarity
cdef double SAFE_VIOLATION = 1e-2       # of what the verdict allows
cdef double GOOD_ENOUGH = 1e-11, SLOW = 0.1
cdef double VANISHING_SHARE = 1e-6
cdef double RESTORATION_MU = 1e-9
cdef double DIVERGED = 1e50
cdef double LEAST_MU = 1e-40

cdef enum:
    MOST_BLIND = 8
    MOST_SOFT = 10
    MOST_FRESH_STARTS = 5
    DEFAULT_MEMORY = 8
    MOST_FOR_DIFFERENCED_HESSIAN = 30


cdef class InteriorPoint(Method):
    cdef ScaledProblem problem
    cdef PrimalDual equations
    cdef Barrier barrier, elastic
    cdef FilterSearch steps, elastic_steps
    cdef Filter progress
    cdef bint adaptive, free
    cdef double first_mu, most_mu, tolerance, scale, left, earlier_left, noise
    cdef int blind, soft, fresh_starts
    cdef double* gradient
    cdef int mu_column, length_column, shift_column, restoration_column

    def __init__(self, Run run, int memory, bint adaptive, double first_mu):
        self.problem = ScaledProblem(run)
        self.equations, self.barrier = PrimalDual(self.problem, memory), Barrier(self.problem, False)
        self.steps, self.gradient = FilterSearch(self.barrier, self.equations), self.arena.reals(run.n)
        self.adaptive, self.first_mu = adaptive, first_mu
        self.mu_column, self.length_column = run.column("mu"), run.column("step_size")
        self.shift_column, self.restoration_column = run.column("lambda"), run.column("restoration")

    cdef void minimize(self) noexcept nogil:
        if not self.begin():
            return
        while self.record() and self.equations_are_factored() and not self.has_converged(True):
            if not (self.step() or self.recover()):
                return

    cdef bint begin(self) noexcept nogil:
        cdef int j, b
        cdef double* x = self.run.x0
        self.problem.choose_units(x)
        for j in range(self.run.n):
            x[j] = pushed(x[j], self.run.domain.low[j], self.run.domain.high[j], self.problem.units[j], PUSH)
        if not self.run.begin(self.barrier.now.point, GRADIENT):
            return False
        self.problem.choose_factors(self.barrier.now.point)
        self.equations.begin()
        self.barrier.mu = self.first_mu
        self.barrier.set_limits()
        self.barrier.enter(PUSH)
        for b in range(self.barrier.sides):
            j = self.barrier.variable[b]
            self.barrier.now.z[b] = 1 / self.barrier.unit(j)
        self.estimate_multipliers()
        self.steps.begin()
        self.free, self.progress.size = self.adaptive and self.barrier.sides, 0
        self.most_mu = 1e3 * self.barrier.gap() / max(1, self.barrier.sides)
        self.blind = self.soft = self.fresh_starts = 0
        self.left = self.earlier_left = INFINITY
        return True

    cdef void estimate_multipliers(self) noexcept nogil:
        cdef int m = self.barrier.m
        fill(m, 0, self.barrier.now.y)
        self.barrier.linearise()
        if self.run.domain.nonlinear and self.equations.estimate_multipliers(self.barrier) and (
                max_abs(m, self.barrier.dy) <= MOST_FIRST_MULTIPLIER):
            copy(m, self.barrier.dy, self.barrier.now.y)
            self.barrier.linearise()

    cdef void measure_noise(self, FilterSearch steps) noexcept nogil:
        cdef double worth
        steps.theta_noise = self.problem.rounding(steps.barrier.now.point, steps.barrier.now.y, &worth)
        self.noise = DBL_EPSILON * fabs(steps.barrier.now.cost) + worth + self.problem.objective * self.run.noise()
        steps.noise = 10 * (self.noise + DBL_EPSILON * steps.barrier.mu * fabs(steps.barrier.now.repulsion))

    cdef bint record(self) noexcept nogil:
        cdef int j
        cdef double f = self.barrier.now.point.f, factor = self.problem.objective
        cdef double progress = fabs(self.run.first_objective - f) if self.run.has_iterates() else 0
        self.measure_noise(self.steps)
        self.scale = factor * max(min(fabs(f), progress), VANISHING_SHARE * progress * (fabs(f) <= TINY_OBJECTIVE))
        self.tolerance = max(self.run.precision() ** 2 * self.scale, self.noise)
        self.earlier_left = self.left
        self.left = self.barrier.gap() + fabs(dot(self.barrier.m, self.barrier.now.y, self.barrier.now.h))
        for j in range(self.run.n):
            self.gradient[j] = self.barrier.residual[j] / factor
        self.run.feasible, self.run.settled = self.problem.is_feasible(self.barrier.now.point, 1), False
        self.run.expect(self.gradient, NULL, (self.left + fabs(self.steps.slope)) / factor if self.steps.length else NAN,
                        NULL)
        self.run.note(self.mu_column, self.barrier.mu / factor)
        if K[0]:
            printf("%4d f %.12e th %.1e mu %.1e gap %.1e err %.1e tol %.1e a %.1e %.1e sh %.1e %.0e %s%s thr %.0e\n", <int>self.run.iterations + 1, f, self.barrier.now.theta, self.barrier.mu, self.barrier.gap(), self.barrier.error(0), self.tolerance, self.steps.length, self.steps.dual_length, self.equations.shift, self.equations.row_shift, <char*>"F" if self.free else <char*>"m", <char*>"b" if self.steps.blind else <char*>" ", self.equations.system.ldl.threshold)
        if not self.run.advance(self.barrier.now.point):
            return False
        if max_abs(self.run.n, self.barrier.now.w) > DIVERGED * max_abs(self.run.n, self.problem.units):
            self.run.halt(UNBOUNDED)
        # After a whole Newton step the last factor is good enough to show that no other is needed.
        return self.run.running() and not (
            self.steps.length > 0.9 and not self.equations.shift and self.has_converged(False))

    cdef bint has_converged(self, bint finally_) noexcept nogil:
        cdef double enough = max(self.tolerance, min(GOOD_ENOUGH, 1e5 * self.run.precision() ** 2) * self.scale)
        if not (self.run.feasible and self.run.may_stop()):
            return False
        if max_abs(self.run.n, self.barrier.now.point.g) == 0:
            self.run.halt(OPTIMAL)
        elif self.left <= enough and self.problem.is_feasible(self.barrier.now.point, SAFE_VIOLATION):
            enough = enough if self.left + self.equations.decrement(self.barrier) > SLOW * self.earlier_left else self.tolerance
            if self.left + self.equations.decrement(self.barrier) <= enough:
                self.run.halt(OPTIMAL)
            elif finally_:
                self.left += self.equations.decrement(self.barrier)
        if finally_ and self.blind > MOST_BLIND:
            self.run.halt(PRECISION)
        return not self.run.running()

    cdef bint equations_are_factored(self) noexcept nogil:
        if self.equations.factor(self.barrier):
            return True
        self.run.halt(NO_PROGRESS)
        return False

    cdef double least_mu(self) noexcept nogil:
        return max(AIMED_SHARE * self.tolerance / max(1, self.barrier.sides), LEAST_MU)

    cdef bint step(self) noexcept nogil:
        cdef bint moved = False
        if self.adaptive and self.barrier.sides:
            self.choose_mode()
        if self.free:
            moved = self.predict_and_correct()
        else:
            self.lower_mu(self.steps, self.least_mu())
        moved = moved or self.steps.search()
        if moved:
            self.soft = 0
            self.blind = self.blind + 1 if self.steps.blind and self.left > 0.5 * self.earlier_left else 0
            self.note_step(self.steps)
        return moved

    cdef void note_step(self, FilterSearch steps) noexcept nogil:
        self.equations.learn(steps.barrier)
        self.run.note(self.length_column, steps.length)
        self.run.note(self.shift_column, self.equations.shift / self.problem.objective)
        if self.equations.shift and not steps.barrier.elastic:
            self.run.note_negative_curvature()

    cdef void choose_mode(self) noexcept nogil:
        cdef double theta = self.barrier.now.theta, cost = self.barrier.now.cost
        cdef double margin = PROGRESS_MARGIN * min(1.0, self.barrier.error(0))
        cdef bint progressed = passes(&self.progress, theta - self.steps.theta_noise, cost - self.steps.noise)
        if self.free and (not progressed or K[2] and self.equations.shift or self.steps.length and self.steps.length < K[3]):
            self.hold_mu()
        elif not self.free and progressed and self.is_solved(self.steps) and not (K[2] and self.equations.shift):
            self.free = True
        if self.free:
            augment(&self.progress, theta - margin, cost - margin)

    cdef void hold_mu(self) noexcept nogil:
        self.free = False
        self.barrier.mu = clip(RESUMED_SHARE * self.barrier.gap() / self.barrier.sides, self.least_mu(), self.most_mu)
        self.steps.clear()

    cdef bint is_solved(self, FilterSearch steps) noexcept nogil:
        return steps.blind or steps.barrier.error(steps.barrier.mu) <= SOLVED_WITHIN * steps.barrier.mu

    cdef void lower_mu(self, FilterSearch steps, double least) noexcept nogil:
        while steps.barrier.mu > least and self.is_solved(steps):
            steps.barrier.mu = max(least, min(MU_DECAY * steps.barrier.mu, pow(steps.barrier.mu, MU_POWER)))
            steps.blind = False
            steps.clear()
            if steps.barrier.elastic:
                steps.barrier.linearise()

    cdef bint predict_and_correct(self) noexcept nogil:
        cdef int b, sides = self.barrier.sides
        cdef double gap = self.barrier.gap(), ahead = 0
        cdef double* ds = self.barrier.ds
        cdef double* dz = self.barrier.dz
        fill(sides, 0, self.equations.targets)
        if not self.equations.solve(self.barrier, self.barrier.now.h, 0, True):
            return False
        cdef double primal = self.barrier.primal_reach(0), dual = self.barrier.dual_reach(0)
        for b in range(sides):
            ahead += (self.barrier.now.slack[b] + primal * ds[b]) * (self.barrier.now.z[b] + dual * dz[b])
        self.barrier.mu = clip(max(min(ahead / gap, K[4] or 4.6) ** 3, K[5]) * gap / sides, self.least_mu(), self.most_mu)
        self.steps.clear()
        if K[1] or min(primal, dual) < K[6]:
            return False
        for b in range(sides):
            self.equations.targets[b] = self.barrier.mu - ds[b] * dz[b] * (primal * dual if K[7] == 1 else min(primal, dual) if K[7] == 2 else 1)
        return (self.equations.solve(self.barrier, self.barrier.now.h, self.barrier.mu, False)
                and self.barrier.primal_reach(0) >= K[8] * primal and self.steps.try_whole())

    cdef bint recover(self) noexcept nogil:
        """No step was acceptable."""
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
        if self.barrier.m and not self.run.feasible and not is_lost_in_noise(self.barrier.now.theta, self.steps.theta_noise):
            return self.restore()
        self.fresh_starts += 1
        if self.fresh_starts > MOST_FRESH_STARTS:
            self.run.halt(NO_PROGRESS)
            return False
        if self.free:
            self.hold_mu()
        else:
            self.steps.blind = True
        self.steps.clear()
        self.equations.forget()
        self.run.retry()
        return True

    cdef bint equip(self) noexcept with gil:
        try:
            self.elastic = Barrier(self.problem, True)
            self.elastic_steps = FilterSearch(self.elastic, self.equations)
        except BaseException as error:
            self.run.watch.keep_error(error)
        return self.run.running()

    cdef bint restore(self) noexcept nogil:
        """Section 3.3: the same method, on the sum of the violations, until the filter accepts its iterate."""
        if self.elastic_steps is None and not self.equip():
            return False
        self.steps.bar_iterate()
        self.elastic.enter_elastic(self.barrier)
        self.elastic_steps.begin()
        self.equations.forget()
        while self.elastic_step():
            self.barrier.take_from(self.elastic)
            self.run.note(self.restoration_column, True)
            if self.steps.is_restored():
                return self.resume()
            self.run.feasible = self.run.settled = False
            self.run.note(self.mu_column, self.elastic.mu)
            if K[0]:
                printf("%4d r %.12e th %.1e (%.1e) mu %.1e err %.1e a %.1e sh %.1e\n", <int>self.run.iterations + 1, self.elastic.now.point.f, self.barrier.trial.theta, self.elastic.now.theta, self.elastic.mu, self.elastic.error(0), self.elastic_steps.length, self.equations.shift)
            if not self.run.advance(self.elastic.now.point):
                return False
        self.barrier.take_from(self.elastic)
        self.fresh_starts += 1
        if self.run.running() and self.fresh_starts <= MOST_FRESH_STARTS and (
                self.barrier.trial.theta < 0.9 * self.barrier.now.theta or self.barrier.trial.theta < 1e-7):
            self.steps.clear()
            self.run.retry()
            return self.resume()
        self.run.halt(INFEASIBLE_NONLINEAR if self.run.domain.nonlinear else INFEASIBLE_LINEAR)
        return False

    cdef bint elastic_step(self) noexcept nogil:
        self.measure_noise(self.elastic_steps)
        cdef double least = RESTORATION_MU * min(1.0, self.barrier.now.theta)
        self.lower_mu(self.elastic_steps, least)
        if self.elastic.mu <= least and self.is_solved(self.elastic_steps):
            return False
        if not self.equations.factor(self.elastic):
            return False
        if not self.elastic_steps.search():
            if not self.elastic_steps.length or not self.run.running():
                return False
            self.elastic.relax()
            self.elastic_steps.begin()
            if not (self.equations.factor(self.elastic) and self.elastic_steps.search()):
                return False
        self.note_step(self.elastic_steps)
        return True

    cdef bint resume(self) noexcept nogil:
        """The whole restoration counts as one primal step, from which the bounds' multipliers follow."""
        cdef int b, j
        cdef double* z = self.barrier.now.z
        cdef double* slack = self.barrier.now.slack
        cdef double largest = 0
        for b in range(self.barrier.sides):
            self.barrier.dz[b] = (self.barrier.mu - z[b] * self.barrier.trial.slack[b]) / slack[b]
        self.barrier.step_multipliers(0, self.barrier.dual_reach(0.01))
        self.barrier.now.swap(self.barrier.trial)
        for b in range(self.barrier.sides):
            j = self.barrier.variable[b]
            largest = max(largest, self.barrier.now.z[b] * self.barrier.unit(j))
        for b in range(self.barrier.sides if largest > MOST_FIRST_MULTIPLIER else 0):
            j = self.barrier.variable[b]
            self.barrier.now.z[b] = 1 / self.barrier.unit(j)
        self.equations.forget()
        fill(self.barrier.m, 0, self.barrier.now.y)
        self.barrier.linearise()
        self.steps.length, self.steps.blind, self.soft = 0, False, 0
        return True


@nlp.solver("interior-point", handles=EVERYTHING, storage="sparse")
def interior_point(Run run not None, *, hessian: Literal["exact", "limited-memory"] = None,
                   memory: Annotated[int, Range(1, 100)] = None,
                   barrier: Literal["adaptive", "monotone"] = "adaptive", mu: Positive = None):
    """The interior-point method with a filter line search (Wächter and Biegler 2006), on sparse matrices."""
    shape = run.shape()
    if hessian is None:
        cheap = shape.hessian != "differences" or shape.gradient != "differences" and (
            shape.sparse_hessian or run.n <= MOST_FOR_DIFFERENCED_HESSIAN)
        hessian = "exact" if cheap and memory is None and run.hessian_pattern() is not None else "limited-memory"
    if hessian == "exact":
        if run.hessian_pattern() is None:
            raise nlp.UnsupportedProblem("The Hessian is too large and dense to store. Use hessian=limited-memory.")
        run.ignore("memory", "with hessian=exact there is no secant approximation")
    if not run.domain.has_inequalities():
        run.ignore("barrier mu", "there are no inequalities or bounds")
    run.prefer("precision", 2e-6 if shape.sparse_jacobian else 1e-8)
    run.prefer("max_iterations", 3000)
    return InteriorPoint(run, 0 if hessian == "exact" else memory or DEFAULT_MEMORY, barrier == "adaptive",
                         FIRST_MU if mu is None else mu)

"""Powell's variable metric constrained watchdog method (VMCWD, 1982), as SAS's QUANEW changes it."""

from libc.math cimport INFINITY, NAN, fabs

from nlp_framework.core.evaluator cimport GRADIENT
from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.stops cimport INFEASIBLE_NONLINEAR, NO_PROGRESS
from nlp_framework.linalg.dense cimport dot, equal, fill, norm
from nlp_framework.linalg.qp cimport QP, QP_INFEASIBLE, QP_SOLVED
from nlp_framework.numerics.lagrangian cimport SecantLagrangian
from nlp_framework.numerics.line cimport backtrack
from nlp_framework.numerics.merit cimport ExactPenalty
from nlp_framework.numerics.subproblem cimport Subproblem

from typing import Literal

import nlp_framework as nlp
from nlp_solvers.options import EVERYTHING, NonNegative, Positive, Singular

cdef enum:
    LEASH = 5           # iterations that may pass without beating the best point
    LONGEST_LEASH = 15


cdef class Watchdog(Method):
    cdef Subproblem sub
    cdef QP qp
    cdef SecantLagrangian hessian
    cdef ExactPenalty merit
    cdef Point point, best
    cdef int version, away, leash, strict, steps, stuck
    cdef double instep, share, promise
    cdef int predicted_column, length_column, watchdog_column

    def __init__(self, Run run, Subproblem sub, str update, int version, double instep):
        self.sub, self.qp, self.version, self.instep = sub, sub.qp, version, instep
        self.hessian, self.merit = SecantLagrangian(sub, update == "ddfp", True), ExactPenalty(sub, GRADIENT, 4e-15)
        self.point, self.best = run.point(), run.point()
        self.predicted_column, self.length_column = run.column("predicted"), run.column("step_size")
        self.watchdog_column = run.column("watchdog")

    cdef void minimize(self) noexcept nogil:
        if not self.sub.begin(self.point, GRADIENT):
            return
        self.hessian.restarts = 0
        self.hessian.begin(self.point)
        fill(self.merit.m, 0, self.merit.weights)
        self.away = self.strict = self.steps = self.stuck = 0
        while self.test_convergence(self.solve_subproblem()):
            self.update_weights()
            if not self.step() and not self.recover():
                return

    cdef bint solve_subproblem(self) noexcept nogil:
        """Where the linearised constraints contradict each other, ask for the largest share of them that can be met."""
        cdef double low = 0, high = 1
        cdef int _halving
        self.sub.linearise(self.point)
        self.share = 1
        cdef int outcome = self.sub.solve()
        if outcome == QP_INFEASIBLE:
            for _halving in range(20):
                self.share = (low + high) / 2
                self.sub.relax(self.share)
                if self.sub.solve() == QP_SOLVED:
                    low = self.share
                else:
                    high = self.share
                if high - low <= 0.1 * low or not self.run.watch.poll(0):
                    break
            self.share = 0.9 * low      # at the very edge the multipliers would be infinite
            self.sub.relax(self.share)
            outcome = self.sub.solve()
        return outcome == QP_SOLVED

    cdef bint test_convergence(self, bint solved) noexcept nogil:
        """Powell's measure |g'p| + sum |lambda c| is what fconv2 and gconv test."""
        cdef double predicted = fabs(dot(self.run.n, self.point.g, self.qp.step)) + self.sub.gap
        self.run.feasible = solved and self.sub.relative_violation <= (1e-10 if self.sub.violation <= 1e-7 else 1e-14)
        self.run.note(self.predicted_column, predicted)
        if not self.sub.advance(self.point, max(predicted - 8 * self.sub.noise, self.qp.curvature), NO_PROGRESS):
            return self.hessian.doubts(self.point)
        if not solved:
            fill(self.run.n, 0, self.qp.step)
        self.stuck = self.stuck + 1 if self.share < 1e-4 else 0
        if self.stuck > 20:
            self.run.halt(INFEASIBLE_NONLINEAR)
        return not self.run.stop

    cdef void update_weights(self) noexcept nogil:
        cdef int i
        cdef double size
        cdef double* weights = self.merit.weights
        for i in range(self.merit.m):
            size = fabs(self.qp.multipliers[self.sub.first + i])
            if self.version == 1:
                weights[i] = max(size, (weights[i] + size) / 2)     # Powell 1978
            elif weights[i] < 1.5 * size:
                weights[i] = 2 * size
            elif weights[i] > 10 * size and self.away == 0:
                weights[i] = (weights[i] + 2 * size) / 2

    cdef bint step(self) noexcept nogil:
        """From the best point the step is taken untested. If the next few do not beat that point, go back to it."""
        cdef double length = 0, first = min(self.instep, 1.0) if self.steps < 5 else 1
        self.merit.aim(self.point)
        if self.away == 0:
            self.best.assign(self.point)
            self.promise, self.leash = self.merit.start_slope, LEASH
            if self.strict == 0 and self.merit.m and not self.hessian.fresh and self.is_modest(first):
                length = min(first, self.merit.reach)
                if self.merit.value(length) < self.merit.start - 100 * self.promise:
                    self.merit.keep()
                else:   # not the Maratos effect, but a wild step
                    length, first = 0, length / 10
        if length == 0:
            length = backtrack(self.merit, first, 0.1, True, 60)
        while length > 0 and not self.run.stop and not self.run.differentiate(self.merit.best):
            length = backtrack(self.merit, length / 4, 0.1, True, 60)
        if not length > 0 or self.run.stop or equal(self.run.n, self.merit.best.x, self.point.x):
            return self.away > 0 and not self.run.stop and self.go_back()
        self.point.swap(self.merit.best)
        self.hessian.learn(self.point, self.merit.best, self.qp.multipliers + self.sub.first, length)
        self.run.note(self.length_column, length)
        self.steps, self.strict = self.steps + 1, max(self.strict - 1, 0)
        if self.merit.best_value <= self.merit.at(self.best) + 1e-2 * length * self.promise + self.merit.noise:
            self.away = 0
            return True
        self.away += 1
        # SAS's delay: stay out while the falls are close to what the quadratic model expects.
        if self.away >= self.leash and self.merit.best_value - self.merit.start <= 0.75 * (
                self.merit.start_slope + self.qp.curvature / 2):
            self.leash = min(self.leash + 1, LONGEST_LEASH)
        return self.away < self.leash or self.go_back()

    cdef bint is_modest(self, double length) noexcept nogil:
        return length * norm(self.run.n, self.qp.step) <= 1 + norm(self.run.n, self.point.x)

    cdef bint go_back(self) noexcept nogil:
        self.point.assign(self.best)
        self.away, self.strict = 0, LEASH
        self.run.note(self.watchdog_column, True)
        self.run.note(self.length_column, NAN)      # that step has just been given up
        return True

    cdef bint recover(self) noexcept nogil:
        if self.run.stop:
            return False
        self.run.retry()
        if self.run.refine():
            return self.run.differentiate(self.point) or self.run.stall(NO_PROGRESS)
        if self.hessian.fresh and self.hessian.restarts or self.hessian.restarts > 20:
            if self.run.feasible or self.share == 1 and not self.sub.relative_violation > 1e-4:
                self.run.halt(NO_PROGRESS)
            elif not self.sub.nudge(self.point, self.merit.best, GRADIENT):
                self.run.halt(INFEASIBLE_NONLINEAR)
        self.hessian.restart(self.point)
        fill(self.merit.m, 0, self.merit.weights)
        self.away = self.stuck = 0
        return not self.run.stop


@nlp.solver("sqp-watchdog", handles=EVERYTHING, aliases="vmcwd")
def sqp_watchdog(Run run not None, *, version: Literal[1, 2] = 2, update: Literal["dbfgs", "ddfp"] = "dbfgs",
                 instep: Positive = None, lcepsilon: NonNegative = None, lcsingular: Singular = None,
                 lcdeact: float = None):
    """Powell's sequential quadratic programming, with an exact penalty function and the watchdog technique."""
    cdef Subproblem sub = Subproblem(run, False, lcepsilon)
    if lcsingular is not None:
        sub.qp.working.singular = lcsingular
    if lcdeact is not None:
        sub.deactivation = abs(lcdeact)
    ignore_what_cannot_act(run, sub, instep, lcdeact)
    run.prefer("max_iterations", max(1000, 3 * sub.first + 10 * run.domain.nonlinear))
    run.prefer("precision", 1e-7)
    run.prefer("gconv_factor", 1)
    return Watchdog(run, sub, update, version, instep or INFINITY)


cdef int ignore_what_cannot_act(Run run, Subproblem sub, instep, lcdeact) except -1:
    if not run.domain.nonlinear:
        run.ignore("version", "the problem has no nonlinear constraints")
    if instep is not None and instep >= 1:
        run.ignore("instep", "the first trial of sqp-watchdog's search is never longer than 1")
    if not run.domain.has_inequalities():
        run.ignore("lcdeact", "the problem has no bounds or inequalities to release")
    if not sub.uses_linear_tolerance() and not (lcdeact and run.domain.has_inequalities()):
        run.ignore("lcepsilon", "lcdeact holds no constraint, and no bound or linear constraint could depend on others")
    if not run.domain.may_be_dependent():
        run.ignore("lcsingular", "the problem has no constraints that could depend on each other")
    return 0

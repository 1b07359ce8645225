"""`auto`: runs the method that suits the problem, asks the framework's check, and falls back until that is met."""

from libc.math cimport fabs, isfinite

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.session cimport Supervisor
from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport copy, max_abs, scale

import nlp_framework as nlp
from nlp_solvers.options import EVERYTHING
from nlp_solvers.plans import BEGINNINGS, plan_for

cdef enum:
    MOST_STAGES = 12
    MOST_ESCAPES = 4

cdef enum:
    BEST, START, SHAKEN, SHRUNK     # as in plans.BEGINNINGS

cdef enum Rank:
    NOWHERE, INFEASIBLE_POINT, FEASIBLE_POINT, SOLUTION

ctypedef struct Stage:
    void* method            # NULL until it is needed
    int begin
    bint second_opinion
    long long iterations
    double precision


cdef class Auto(Supervisor):
    cdef list plan, methods
    cdef Stage stage[MOST_STAGES]
    cdef int stages, method_column
    cdef Point best
    cdef Stop best_stop
    cdef Rank best_rank
    cdef double best_score
    cdef double* start
    cdef double* next
    cdef double* typical        # the parameters' typical sizes before the latest stage

    def __init__(self, Run run):
        cdef int k
        self.plan = plan_for(run.n, run.evaluator.residual_count != 0, run.domain.linear, run.domain.nonlinear,
                             run.evaluator.exact_hessian, run.evaluator.differenced)
        self.stages, self.methods, run.methods = len(self.plan), [], [stage.label for stage in self.plan]
        for k in range(self.stages):
            stage = self.plan[k]
            self.stage[k] = Stage(NULL, BEGINNINGS.index(stage.begin), stage.second_opinion, stage.iterations, 0)
        self.best, self.start, self.next = run.point(), self.arena.reals(run.n), self.arena.reals(run.n)
        self.typical = self.arena.reals(run.n)
        self.method_column = run.column("method")
        self.build(0)

    cdef int build(self, int k) except -1:
        cdef double precision = self.run.rules.precision
        self.methods.append(self.plan[k].solver(self.run, **self.plan[k].options))
        self.stage[k].method, self.stage[k].precision = <void*>self.methods[-1], self.run.rules.precision
        self.run.rules.precision = precision
        return 0

    cdef bint build_late(self, int k) noexcept with gil:
        try:
            self.build(k)
        except BaseException as error:
            self.run.evaluator.watch.keep_error(error)
        return self.run.running()

    cdef void minimize(self) noexcept nogil:
        cdef int k = 0, escapes = 0
        cdef bint is_best
        self.best_rank = NOWHERE
        self.start_at(self.run.x0)
        self.run_stage(0)
        if self.run.stop == UNDEFINED_START and self.step_inside():
            self.run_stage(0)
        while not self.is_final():
            is_best = self.remember()
            if is_best and self.judge.verdict <= ACCEPTABLE and not self.is_doubtful(k):
                return
            if self.is_out_of_budget():
                k = self.stages
            elif self.judge.escapes and escapes < MOST_ESCAPES and self.best_rank < SOLUTION:
                escapes += 1
                copy(self.run.n, self.judge.probe.best, self.next)
            else:
                k = self.next_stage(k)
            if k == self.stages:
                if self.best_rank > NOWHERE and not (is_best and self.run.stop == self.best_stop):
                    self.judge.reopen()
                    self.run.current.assign(self.best)
                    self.run.stop = self.best_stop
                return
            self.forget_divergence()
            self.judge.reopen()
            self.run_stage(k)

    cdef void forget_divergence(self) noexcept nogil:
        """Beside the sizes that a diverging stage reached, any later violation would pass for rounding."""
        cdef int n = self.run.n
        if self.judge.worst >= 0 and max_abs(n, self.run.domain.typical) > 1e12 * max(1.0, max_abs(n, self.typical)):
            copy(n, self.typical, self.run.domain.typical)

    cdef void start_at(self, const double* x) noexcept nogil:
        copy(self.run.n, x, self.start)
        copy(self.run.n, x, self.next)
        copy(self.run.n, x, self.run.domain.given)      # within the bounds, so that no method repairs it its own way

    cdef void run_stage(self, int k) noexcept nogil:
        cdef long long limit = self.run.rules.max_iterations
        cdef double precision = self.run.rules.precision
        copy(self.run.n, self.run.domain.typical, self.typical)
        self.run.resume(self.next)
        if self.stage[k].method == NULL and not self.build_late(k):
            return
        if self.run.stages >> 60 == 0:
            self.run.stages = self.run.stages << 4 | <unsigned long long>(k + 1)
        self.run.history.label(self.method_column, k)
        self.run.rules.precision = self.stage[k].precision
        self.run.rules.max_iterations = min(limit, self.run.iterations + self.stage[k].iterations)
        (<Method>self.stage[k].method).minimize()
        self.run.rules.max_iterations, self.run.rules.precision = limit, precision
        if self.run.stop == INFEASIBLE_LINEAR and self.best_rank > NOWHERE:
            self.run.stop = NO_PROGRESS     # an earlier stage met the linear constraints, so this is rounding

    cdef bint is_final(self) noexcept nogil:
        """Judge the stage. True for an ending that no other method could change, or that the user asked for."""
        cdef Verdict verdict = self.judge.decide()
        cdef Stop stop = self.run.stop
        return (verdict == IS_UNBOUNDED or verdict == INTERRUPTED or stop == INFEASIBLE_LINEAR
                or stop == UNDEFINED_START or ABSCONV <= stop <= GCONV2 and self.best_rank < SOLUTION)

    cdef bint is_doubtful(self, int k) noexcept nogil:
        """Whether a solution may well not be the best that the start leads to."""
        if self.run.domain.nonlinear or not self.run.evaluator.residual_count:
            return k == 0 and self.run.curved_down >= 3     # the path crossed ground that is not convex
        # A fit in which some parameter has no influence may have lost it on the way, where another path would not.
        return self.judge.flat and self.judge.point.f > 1e-20 * min(self.run.first_objective, 1e10)

    cdef bint is_out_of_budget(self) noexcept nogil:
        cdef Stop stop = self.run.stop
        if stop != MAX_EVALUATIONS and stop != MAX_SECONDS:
            if self.run.iterations < self.run.rules.max_iterations:
                return False
            stop = MAX_ITERATIONS
        if self.best_rank < SOLUTION:
            self.best_stop = stop
        return True

    cdef bint remember(self) noexcept nogil:
        """Keep the best point so far: a solution, else the lowest feasible point, else the least violation.

        Returns whether the latest is as good as the best.
        """
        cdef Rank rank = SOLUTION if self.judge.verdict <= ACCEPTABLE else (
            FEASIBLE_POINT if self.judge.worst < 0 else INFEASIBLE_POINT)
        cdef double score = self.judge.violation if rank == INFEASIBLE_POINT else self.judge.point.f
        cdef double margin = 1e-9 * fabs(score) if rank == SOLUTION else 0
        if not isfinite(self.judge.point.f) or not isfinite(self.judge.violation) or rank < self.best_rank:
            return False
        # Once one method has shown that the violation cannot fall, another's mere failure does not undo that.
        cdef bint proved = rank == INFEASIBLE_POINT and (
            self.run.stop == INFEASIBLE_NONLINEAR or self.best_rank == rank and self.best_stop == INFEASIBLE_NONLINEAR)
        if rank > self.best_rank or score < self.best_score - margin:
            self.best.assign(self.judge.point)
            self.best_rank, self.best_score, self.best_stop = rank, score, self.run.stop
        elif rank == SOLUTION and self.judge.flat:
            return False    # of many equal solutions, the first is the one that the start leads to
        if proved:
            self.best_stop = INFEASIBLE_NONLINEAR
        return score <= self.best_score + margin

    cdef int next_stage(self, int k) noexcept nogil:
        """The stage after k, with its start in `next`. With a solution in hand only second opinions are left."""
        k += 1
        while k < self.stages and self.best_rank == SOLUTION and not self.stage[k].second_opinion:
            k += 1
        if k == self.stages:
            return k
        if self.stage[k].begin != BEST or self.best_rank == NOWHERE:
            copy(self.run.n, self.start, self.next)
            if self.stage[k].begin == SHAKEN:
                self.run.domain.shake(self.next, 1, k, self.judge.step)
            elif self.stage[k].begin == SHRUNK:
                scale(self.run.n, 0.03, self.next)
                self.run.domain.project(self.next)
        else:
            copy(self.run.n, self.judge.probe.best if self.judge.escapes else self.best.x, self.next)
        return k

    cdef bint step_inside(self) noexcept nogil:
        """A start on a bound where a value or a slope is infinite, as of log(x) or sqrt(x) at 0, moves a little in."""
        cdef int j
        cdef double low, high, step
        cdef double* x = self.run.x0
        cdef bint moved = False
        self.run.domain.units(x, self.next)
        for j in range(self.run.n):
            low, high = self.run.domain.low[j], self.run.domain.high[j]
            step = min(self.next[j], high - low) / 100
            self.next[j] = x[j] + step if x[j] == low else x[j] - step if x[j] == high else x[j]
            moved |= self.next[j] != x[j]
        self.start_at(self.next)
        self.run.stages = 0
        return moved


@nlp.solver("auto", handles=EVERYTHING)
def auto(run):
    """Picks a method by the problem's form and size, leaves saddle points, and falls back when a method stalls."""
    return Auto(run)

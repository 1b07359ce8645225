"""`auto`: runs the method that suits the problem, asks the framework's check, and falls back until that is met."""

from libc.math cimport fabs, isfinite

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.session cimport Supervisor
from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport copy

import nlp_framework as nlp
from nlp_solvers.options import EVERYTHING
from nlp_solvers.plans import plan_for

cdef enum:
    MOST_STAGES = 12
    MOST_ESCAPES = 4


cdef class Auto(Supervisor):
    cdef list plan, methods
    cdef void* built[MOST_STAGES]
    cdef bint from_start[MOST_STAGES]
    cdef bint shaken[MOST_STAGES]
    cdef long long allowance[MOST_STAGES]
    cdef double precision[MOST_STAGES]
    cdef int stages, method_column
    cdef Point best
    cdef Stop best_stop
    cdef int best_rank
    cdef double best_score
    cdef double* start
    cdef double* next

    def __init__(self, Run run):
        cdef int k
        self.plan = plan_for(run.n, run.evaluator.residual_count != 0, run.domain.linear, run.domain.nonlinear,
                             run.evaluator.exact_hessian, run.evaluator.differenced)
        self.stages, self.methods = len(self.plan), []
        run.methods = [stage.label for stage in self.plan]
        for k in range(self.stages):
            stage = self.plan[k]
            self.from_start[k], self.shaken[k], self.allowance[k] = stage.from_start, stage.shaken, stage.iterations
        self.best, self.start, self.next = run.point(), self.arena.reals(run.n), self.arena.reals(run.n)
        self.method_column = run.column("method")
        self.build(0)

    cdef int build(self, int k) except -1:
        """Set a stage up. The fallbacks are built only if they are needed."""
        cdef double precision = self.run.rules.precision
        stage = self.plan[k]
        self.methods.append(stage.solver(self.run, **stage.options))
        self.built[k], self.precision[k] = <void*>self.methods[-1], self.run.rules.precision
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
        cdef double precision = self.run.rules.precision
        self.best_rank = -1
        copy(self.run.n, self.run.x0, self.run.domain.given)    # a start outside its bounds goes to the nearest point
        copy(self.run.n, self.run.x0, self.start)
        copy(self.run.n, self.run.x0, self.next)
        while k < self.stages:
            self.run_stage(k)
            self.run.rules.precision = precision
            if self.run.stop == UNDEFINED_START and self.step_inside():
                continue
            if self.is_final(k):
                if self.judge.verdict > ACCEPTABLE or not self.is_beaten():
                    return
                break
            self.judge.reopen()
            self.remember()
            if self.judge.escapes and escapes < MOST_ESCAPES and not self.run.evaluator.residual_count:
                escapes += 1
                copy(self.run.n, self.judge.probe.best, self.next)
                continue
            k += 1
            if k < self.stages:
                self.choose_start(k)
        self.return_to_best()

    cdef void run_stage(self, int k) noexcept nogil:
        cdef long long limit = self.run.rules.max_iterations
        self.run.resume(self.next)
        if self.built[k] == NULL and not self.build_late(k):
            return
        if self.run.stages >> 60 == 0:
            self.run.stages = self.run.stages << 4 | <unsigned long long>(k + 1)
        self.run.history.label(self.method_column, k)
        self.run.rules.precision = self.precision[k]
        self.run.rules.max_iterations = min(limit, self.run.iterations + self.allowance[k])
        (<Method>self.built[k]).minimize()
        self.run.rules.max_iterations = limit

    cdef bint is_final(self, int k) noexcept nogil:
        """Judge the stage. True if there is no call for another."""
        cdef Verdict verdict = self.judge.decide()
        cdef Stop stop = self.run.stop
        if verdict <= ACCEPTABLE:
            # Where a fit has lost a parameter's influence on the way, another path may keep it.
            return not (self.judge.flat and self.run.evaluator.residual_count and self.judge.point.f > 0
                        and k < 4 and self.run.iterations < self.run.rules.max_iterations
                        and self.judge.point.f > 1e-20 * self.run.first_objective)
        if verdict == IS_UNBOUNDED or verdict == INTERRUPTED or stop == INFEASIBLE_LINEAR or stop == UNDEFINED_START:
            return True
        if stop <= GCONV2 and stop != RUNNING:
            return True     # one of the user's own rules
        if stop == MAX_EVALUATIONS or stop == MAX_SECONDS or self.run.iterations >= self.run.rules.max_iterations:
            self.remember()
            self.best_stop = stop if self.best_rank < 2 else self.best_stop
            self.return_to_best()
            return True
        return False

    cdef int rank(self) noexcept nogil:
        if not isfinite(self.judge.point.f) or self.judge.violation != self.judge.violation:
            return -1
        return 2 if self.judge.verdict <= ACCEPTABLE else 1 if self.judge.worst < 0 else 0

    cdef bint is_beaten(self) noexcept nogil:
        return self.best_rank == 2 and self.best_score < self.judge.point.f - 1e-9 * fabs(self.judge.point.f)

    cdef void remember(self) noexcept nogil:
        """Keep the best point so far: a solution, else the lowest feasible point, else the least violation."""
        cdef int rank = self.rank()
        cdef double score = self.judge.point.f if rank > 0 else self.judge.violation
        cdef double margin = 1e-9 * fabs(score) if rank == 2 else 0
        if rank == 0 and self.best_rank == 0 and self.run.stop == INFEASIBLE_NONLINEAR:
            self.best_stop = INFEASIBLE_NONLINEAR
        if rank > self.best_rank or rank == self.best_rank >= 0 and score < self.best_score - margin:
            if not (rank == 0 and self.best_rank == 0 and self.best_stop == INFEASIBLE_NONLINEAR):
                self.best_stop = self.run.stop
            self.best.assign(self.judge.point)
            self.best_rank, self.best_score = rank, score

    cdef void return_to_best(self) noexcept nogil:
        self.judge.fresh = False
        if self.best_rank >= 0:
            self.run.current.assign(self.best)
            self.run.stop = self.best_stop

    cdef void choose_start(self, int k) noexcept nogil:
        if not self.from_start[k] and self.best_rank >= 0:
            copy(self.run.n, self.judge.probe.best if self.judge.escapes else self.best.x, self.next)
            return
        copy(self.run.n, self.start, self.next)
        if self.shaken[k]:
            self.run.domain.shake(self.next, 1, k, self.judge.step)

    cdef bint step_inside(self) noexcept nogil:
        """A start on a bound where a value or a slope is infinite, as of log(x) or sqrt(x) at 0, moves a little way in."""
        cdef int j
        cdef double low, high, step
        cdef double* x = self.run.x0
        cdef bint moved = False
        self.run.domain.units(x, self.next)
        for j in range(self.run.n):
            low, high = self.run.domain.low[j], self.run.domain.high[j]
            step = min(1e-2 * self.next[j], (high - low) / 100) if self.run.stages < 256 else 0
            self.next[j] = x[j] + step if x[j] == low else x[j] - step if x[j] == high else x[j]
            moved |= self.next[j] != x[j]
        if moved:
            copy(self.run.n, self.next, self.start)
            copy(self.run.n, self.next, self.run.domain.given)
        return moved


@nlp.solver("auto", handles=EVERYTHING)
def auto(run):
    """Picks a method by the problem's form and size, leaves saddle points, and falls back when a method stalls."""
    return Auto(run)

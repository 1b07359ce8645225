"""Several methods on one run, one after another."""

from cpython.ref cimport PyObject
from libc.limits cimport LLONG_MAX
from libc.math cimport fabs, isfinite

from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport copy, max_abs

cdef extern from "Python.h":
    PyObject* borrow_item "PyTuple_GET_ITEM"(PyObject* items, Py_ssize_t index) nogil


cdef class Stage:
    def __init__(self, solver, dict options, str label, long long iterations):
        self.solver, self.options, self.label, self.iterations = solver, options, label, iterations


cdef class Sequence(Method):
    cdef int plan(self, stages, int most_runs) except -1:
        self.stages, self.count, self.precision = tuple(stages), len(stages), self.run.precision()
        self.best, self.typical = self.run.point(), self.arena.reals(self.run.n)
        self.run.rules.staged = True
        self.run.history.name_methods([stage.label for stage in self.stages], most_runs)
        return self.set_up(self.stages[0])

    cdef int set_up(self, Stage stage) except -1:
        self.run.rules.open_stage(self.precision, LLONG_MAX)
        stage.method = stage.solver(self.run, **stage.options)
        stage.precision = self.run.precision()
        return 0

    cdef bint set_up_late(self, Stage stage) noexcept with gil:
        try:
            self.set_up(stage)
        except BaseException as error:
            self.run.watch.keep_error(error)
        return self.run.running()

    cdef void begin(self, const double* start) noexcept nogil:
        self.best_rank, self.run.history.stage_count = NOWHERE, 0
        copy(self.run.n, start, self.run.domain.given)      # within the bounds, so that no method repairs it its own way

    cdef bint run_stage(self, int k, const double* x) noexcept nogil:
        cdef int n = self.run.n
        if self.run.history.stage_count:
            # Beside the sizes that a diverging stage reached, any later violation would pass for rounding.
            if self.judge.worst >= 0 and max_abs(n, self.run.domain.typical) > 1e12 * max(1.0, max_abs(n, self.typical)):
                copy(n, self.typical, self.run.domain.typical)
            self.judge.reopen()
        copy(n, self.run.domain.typical, self.typical)
        self.run.resume(x)
        self.run_method(<Stage>borrow_item(<PyObject*>self.stages, k), k)
        if self.run.stop == INFEASIBLE_LINEAR and self.best_rank > NOWHERE:
            self.run.conclude(NO_PROGRESS)      # an earlier stage met the linear constraints, so this is rounding
        if self.run.stop == UNDEFINED_START:
            return False
        cdef Verdict verdict = self.judge.decide()
        cdef Stop stop = self.run.stop
        if verdict == IS_UNBOUNDED or verdict == INTERRUPTED or stop == INFEASIBLE_LINEAR or (
                ABSCONV <= stop <= GCONV2 and self.best_rank < SOLUTION):
            return False
        self.is_best = self.rank()
        return True

    cdef void run_method(self, Stage stage, int k) noexcept nogil:
        if stage.method is None and not self.set_up_late(stage):
            return
        self.run.history.begin_stage(k)
        self.run.rules.open_stage(stage.precision, self.run.iterations + stage.iterations)
        stage.method.minimize()
        self.run.rules.open_stage(self.precision, LLONG_MAX)

    cdef bint is_out_of_budget(self) noexcept nogil:
        cdef Stop stop = self.run.stop
        if stop != MAX_EVALUATIONS and stop != MAX_SECONDS:
            if self.run.may_go_on():
                return False
            stop = MAX_ITERATIONS
        if self.best_rank < SOLUTION:
            self.best_stop = stop
        return True

    cdef void return_the_best(self) noexcept nogil:
        if self.best_rank > NOWHERE and not (self.is_best and self.run.stop == self.best_stop):
            self.judge.reopen()
            self.run.return_to(self.best, self.best_stop)

    cdef bint rank(self) noexcept nogil:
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

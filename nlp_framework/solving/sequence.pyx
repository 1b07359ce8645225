"""Several methods on one run, one after another."""

from cpython.ref cimport PyObject
from libc.limits cimport LLONG_MAX

from nlp_framework.core.stops cimport *
from nlp_framework.linalg.dense cimport copy
from nlp_framework.solving.hearing cimport hear

cdef extern from "Python.h":
    PyObject* borrow_item "PyTuple_GET_ITEM"(PyObject* items, Py_ssize_t index) nogil


cdef class Stage:
    def __init__(self, solver, dict options, str label, long long iterations):
        self.solver, self.options, self.label, self.iterations = solver, options, label, iterations


cdef class Sequence(Method):
    cdef int plan(self, stages, int most_runs) except -1:
        self.stages, self.count, self.precision = tuple(stages), len(stages), self.run.precision()
        self.best = Point(self.run.n, self.run.domain.nonlinear, self.arena)
        self.run.rules.staged = True
        self.run.history.name_methods([stage.label for stage in self.stages], most_runs)
        return self.set_up(self.stages[0])

    cdef int set_up(self, Stage stage) except -1:
        self.run.rules.open_stage(self.precision, LLONG_MAX)
        self.run.use_storage(stage.solver.storage)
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
        self.best_rank, self.is_best, self.run.history.stage_count = NOWHERE, False, 0
        # Within the bounds, so that no method repairs it in its own way.
        copy(self.run.n, start, self.run.domain.given)

    cdef void run_stage(self, int k, const double* x) noexcept nogil:
        self.run.resume(x)
        if self.run.history.stage_count:
            self.run.evaluator.budget = max(self.run.evaluator.counts.function, self.budget_left_by_checks())
        if self.run.history.stage_count and self.run.evaluator.calls_python and self.best_rank < SOLUTION:
            self.run.calibrate(x)   # noise may be why the last stage failed
        self.run_method(<Stage>borrow_item(<PyObject*>self.stages, k), k)
        self.run.evaluator.budget = self.run.rules.max_evaluations
        if self.run.may_go_on() and self.run.stop == MAX_ITERATIONS:
            self.run.conclude(NO_PROGRESS)      # only the stage's own limit
        self.run.running()
        if self.is_best and self.best_rank == SOLUTION and not self.may_have_improved():
            self.is_over = self.is_stopped_by_request()
            self.run.return_to(self.best, self.best_stop)   # and the verdict on that still stands
            return
        self.hear_again()
        self.rank()
        self.is_over = self.is_stopped_by_request() or self.run.stop == UNDEFINED_START or (
            self.judge.witnessed and self.run.stop != INFEASIBLE_NONLINEAR)

    cdef long long budget_left_by_checks(self) noexcept nogil:
        """A check that another stage follows is part of the work, though it is charged only when that stage ends."""
        return self.run.rules.max_evaluations - self.judge.spent.function

    cdef bint may_have_improved(self) noexcept nogil:
        cdef double lower = self.best.f - self.best_tolerance
        return self.run.stop >= CALLBACK or self.run.incumbent.point.f < lower or not self.run.current.f >= lower

    cdef void hear_again(self) noexcept nogil:
        """Any check before this was not the final one, so it is charged to the run."""
        if self.run.history.stage_count > 1:
            self.judge.spent = self.run.charge(self.judge.spent)
        hear(self.judge, self.run)

    cdef bint is_stopped_by_request(self) noexcept nogil:
        cdef Stop stop = self.run.stop
        return (ABSCONV <= stop <= GCONV2 or stop >= CALLBACK or stop == MAX_EVALUATIONS or stop == MAX_SECONDS
                or not self.run.may_go_on())

    cdef void run_method(self, Stage stage, int k) noexcept nogil:
        if stage.method is None and not self.set_up_late(stage):
            return
        self.run.history.begin_stage(k)
        self.run.rules.open_stage(stage.precision, self.run.iterations + stage.iterations)
        stage.method.minimize()
        self.run.rules.open_stage(self.precision, LLONG_MAX)

    cdef void rank(self) noexcept nogil:
        """A solution comes first, then any feasible point, then a witness that there is none, then least violation."""
        cdef double f = self.judge.point.f
        cdef Rank rank = (SOLUTION if self.judge.verdict <= ACCEPTABLE else NOWHERE if not self.judge.defined else
                          FEASIBLE_POINT if self.judge.worst < 0 else
                          WITNESSED_INFEASIBLE if self.judge.verdict == INFEASIBLE else INFEASIBLE_POINT)
        cdef bint better = rank > self.best_rank or rank == self.best_rank and (
            f < self.best.f - self.best_tolerance if rank >= FEASIBLE_POINT else
            self.judge.violation < self.best_violation)
        self.is_best = better   # of many equal solutions, the first is the one that the start leads to
        if better:
            self.best_rank, self.best_stop, self.best_violation = rank, self.run.stop, self.judge.violation
            self.best.f, self.best_tolerance = f, self.judge.tolerance if rank == SOLUTION else 0
            copy(self.run.n, self.judge.point.x, self.best.x)
            copy(self.best.nonlinear, self.judge.point.c, self.best.c)
        if rank >= FEASIBLE_POINT:
            self.run.incumbent.take(self.judge.point)
        self.take_stock()

    cdef void take_stock(self) noexcept nogil:
        """A lower feasible point, wherever it was seen, outranks even a solution."""
        if self.run.incumbent.exists() and (
                self.best_rank < FEASIBLE_POINT or self.run.incumbent.point.f < self.best.f - self.best_tolerance):
            self.best_rank, self.best_stop, self.best_tolerance, self.is_best = FEASIBLE_POINT, NO_PROGRESS, 0, False
            self.best.f = self.run.incumbent.point.f
            copy(self.run.n, self.run.incumbent.point.x, self.best.x)
            copy(self.best.nonlinear, self.run.incumbent.point.c, self.best.c)

    cdef void take_lead(self) noexcept nogil:
        if self.judge.has_lead and self.run.evaluator.counts.function <= self.budget_left_by_checks():
            self.run.incumbent.take(self.judge.lead)
            self.take_stock()

    cdef const double* best_point(self) noexcept nogil:
        return self.best.x if self.best_rank > NOWHERE else NULL

    cdef void finish(self) noexcept nogil:
        cdef Stop stop = self.run.stop
        cdef bint at_a_limit = stop >= CALLBACK or MAX_ITERATIONS <= stop <= MAX_SECONDS and stop != MINOR_LIMIT
        if self.is_best or self.best_rank == NOWHERE or self.run.watch.broken or (
                self.judge.verdict == IS_UNBOUNDED and self.judge.defined and self.judge.worst < 0):
            return
        if stop == CALLBACK or self.judge.verdict == IS_UNBOUNDED:
            pass
        elif self.best_rank == SOLUTION or not self.is_over:
            stop = self.best_stop
        elif not (at_a_limit or self.run.may_go_on()):
            stop = MAX_ITERATIONS
        self.run.return_to(self.best, stop)
        self.judge.spent = self.run.charge(self.judge.spent)
        hear(self.judge, self.run)

"""One compiled model fitted to many data sets, on several threads, with no Python between the fits."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, fabs

from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.solving.session cimport Session
from nlp_framework.core.stops cimport ACCEPTABLE
from nlp_framework.linalg.dense cimport column_norm, copy, dot, fill, solve_lower
from nlp_framework.linalg.memory cimport Arena, array_data
from nlp_framework.linalg.simd cimport padded
from nlp_framework.problem.compiled cimport CompiledEvaluator
from nlp_framework.solving.engine cimport new_session

import threading
from typing import NamedTuple

import numpy as np

from nlp_framework.core.usage import Usage
from nlp_framework.threads import thread_count

cdef enum:
    ROWS_AT_A_TIME = 20_000     # of data, between two looks at the queue


class Batch(NamedTuple):
    """One entry for each fit. `verdict` indexes result.STATUSES, and `stop` is a key of stops.STOPS.

    `variance` is the diagonal of (J'J)^-1, with 0 for a fixed parameter. It is NaN unless the fit succeeded, J is well
    conditioned and no kink or other constraint is active.
    """
    x: np.ndarray
    objective: np.ndarray
    verdict: np.ndarray
    stop: np.ndarray
    iterations: np.ndarray
    at_kink: np.ndarray
    variance: np.ndarray


cdef class _Job:
    """The inputs and outputs, which all the workers share."""
    cdef Arena arena
    cdef list kept
    cdef Py_ssize_t count, rows, next
    cdef int n, width
    cdef const double** columns
    cdef int* per_fit
    cdef const double* starts
    cdef bint start_per_fit, with_variance, cancelled
    cdef const long long* picks
    cdef double* x
    cdef double* numbers        # objective, verdict, stop, iterations and at_kink
    cdef double* variance

    cdef const double* keep(self, array) except NULL:
        self.kept.append(np.ascontiguousarray(array))
        return array_data(self.kept[-1])


cdef class _Worker:
    cdef _Job job
    cdef Session session
    cdef CompiledEvaluator evaluator
    cdef Arena arena
    cdef double** columns
    cdef double* work
    cdef double* square
    cdef int seen, missed       # in any of its fits

    def __cinit__(self, _Job job, Session session):
        cdef int k
        self.job, self.session, self.evaluator, self.arena = job, session, session.run.evaluator, Arena()
        self.columns = <double**>self.arena.take(job.width * sizeof(double*))
        self.work, self.square = self.arena.reals(job.n), self.arena.reals(job.n * job.n)
        for k in range(job.width):
            self.columns[k] = self.arena.reals(padded(job.rows))

    def run(self, progress):
        cdef Py_ssize_t first, end, k
        while self.job.next < self.job.count and not self.job.cancelled:
            first = self.job.next
            end = self.job.next = min(self.job.count, first + 1 + min(
                ROWS_AT_A_TIME // (self.job.rows + 32), 15 + (self.job.count - first) // 8))    # and finish together
            with nogil:
                for k in range(first, end):
                    self.fit(k)
                    if self.job.cancelled or self.evaluator.watch.broken:
                        break
            self.session.raise_pending()
            PyErr_CheckSignals()    # each fit rewinds the watch, so a short one never asks
            if progress is not None:
                progress(end - first)

    def usage(self):
        return Usage(self.session.run.rules.given, self.session.run.rules.ignored, self.seen, self.missed)

    def cancel(self):
        self.job.cancelled = self.evaluator.watch.broken = True

    cdef void fit(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i, rows = self.job.rows
        cdef int c, n = self.job.n
        cdef const double* source
        for c in range(self.job.width):
            source = self.job.columns[c] + (k * rows if self.job.per_fit[c] else 0)
            if self.job.picks == NULL:
                copy(rows, source, self.columns[c])
            else:
                for i in range(rows):
                    self.columns[c][i] = source[self.job.picks[k * rows + i]]
            fill(padded(rows) - rows, self.columns[c][rows - 1], self.columns[c] + rows)
        self.evaluator.rebind(<const double**>self.columns)
        self.session.open(self.job.starts + (k * n if self.job.start_per_fit else 0))
        self.session.run_compiled()
        self.seen, self.missed = self.seen | self.session.run.seen(), self.missed | self.session.run.missed()
        cdef double* numbers = self.job.numbers + 5 * k
        copy(n, self.session.judge.point.x, self.job.x + k * n)
        numbers[0], numbers[1] = self.session.judge.point.f, <int>self.session.judge.verdict
        numbers[2], numbers[3] = <int>self.session.run.stop, self.session.run.iterations
        numbers[4] = self.session.judge.at_kink
        if self.job.with_variance and not self.find_variance(self.job.variance + k * n):
            fill(n, NAN, self.job.variance + k * n)

    cdef bint find_variance(self, double* out) noexcept nogil:
        cdef int i, j, n = self.job.n
        cdef bint fixed
        cdef double length
        if self.session.judge.verdict > ACCEPTABLE or self.session.judge.at_kink or not self.evaluator.residual_count:
            return False
        for i in range(self.session.run.domain.total):
            if self.session.judge.active[i] and (
                    i >= n or self.session.run.domain.low[i] < self.session.run.domain.high[i]):
                return False
        if not self.evaluator.derivatives(self.session.judge.point.x, FACTOR):
            return False
        for j in range(n):
            copy(n - j, self.evaluator.factor + j * (n + 2), self.square + j * (n + 1))
            fixed = self.session.judge.active[j] != 0
            length = column_norm(j + 1, self.evaluator.factor + j, n + 1)
            if fixed and length == 0:
                self.square[j * (n + 1)] = 1
            elif fixed or not fabs(self.square[j * (n + 1)]) > 1e-6 * length:
                return False
        for j in range(n):
            fill(n - j, 0, self.work)
            self.work[0] = 0 if self.session.judge.active[j] else 1
            solve_lower(n - j, self.square + j * (n + 1), n, self.work)
            out[j] = dot(n - j, self.work, self.work)
        return True


def solve_many(problem, solver, dict options, Py_ssize_t count, *, columns=None, picks=None, starts=None, threads=None,
               bint with_variance=False, progress=None, set usages=None):
    """Fit a regression `count` times. Returns a `Batch`, or None if the solver is written in Python.

    `columns` replace the problem's, in the order of its model: each has its rows, or `count` times its rows. `picks`
    holds for each fit the rows to use instead of 0, 1, 2, ... `starts` is one start or `count` of them.
    `progress(fits)` is called, from any thread, as fits finish. The answers do not depend on `threads`.
    `usages` collects what `idle_options` takes.
    """
    data = problem._regression
    cdef _Job job = _Job()
    cdef int k
    job.arena, job.kept, job.count, job.rows, job.n = Arena(), [], count, data.rows, problem.n
    columns = [data.column(name) for name in data.model.columns] if columns is None else columns
    starts = np.asarray(problem.start if starts is None else starts, dtype=float)
    if len(columns) != len(data.model.columns) or starts.shape not in ((job.n,), (count, job.n)) or any(
            np.shape(column) not in ((data.rows,), (count, data.rows)) for column in columns):
        raise ValueError("the columns or the starts do not have the problem's shape")
    job.width, job.per_fit = len(columns), job.arena.integers(len(columns))
    job.columns = <const double**>job.arena.take(job.width * sizeof(double*))
    for k in range(job.width):
        job.columns[k], job.per_fit[k] = job.keep(np.asarray(columns[k], dtype=float)), np.ndim(columns[k]) == 2
    job.starts, job.start_per_fit, job.with_variance = job.keep(starts), starts.ndim == 2, with_variance
    if picks is not None:
        picks = np.asarray(picks, dtype=np.int64)
        if picks.shape != (count, data.rows) or picks.size and not 0 <= picks.min() <= picks.max() < data.rows:
            raise ValueError("the picks are not rows of the problem")
        job.picks = <const long long*>job.keep(picks)
    x, numbers, variance = np.empty((count, job.n)), np.empty((count, 5)), np.full((count, job.n), np.nan)
    job.x, job.numbers, job.variance = array_data(x), array_data(numbers), array_data(variance)

    cdef Session session
    workers = []
    for _ in range(min(thread_count(threads), 1 + count * (data.rows + 32) // ROWS_AT_A_TIME, max(count, 1))):
        session = new_session(problem, solver, options)
        if not session.set_up_compiled(problem.start):
            return None
        workers.append(_Worker(job, session))
    _run_all(workers, progress)
    if usages is not None:
        usages.update([worker.usage() for worker in workers])
    return Batch(x, numbers[:, 0].copy(), *numbers[:, 1:].T.astype(int), variance)


def _run_all(workers, progress):
    errors = []

    def work(worker):
        try:
            worker.run(progress)
        except BaseException as error:
            errors.append(error)
            for other in workers:
                other.cancel()

    helpers = [threading.Thread(target=work, args=(worker,), daemon=True) for worker in workers[1:]]
    try:
        for helper in helpers:
            helper.start()
        work(workers[0])
        for helper in helpers:
            helper.join()
    finally:
        for worker in workers:
            worker.cancel()
    if errors:
        raise errors[0]

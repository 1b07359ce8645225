"""One compiled model fitted to many data sets, on several threads, with no Python between the fits."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, fabs
from libc.string cimport memcpy

from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.core.stops cimport ACCEPTABLE, CONVERGED, Stop, Verdict
from nlp_framework.linalg.dense cimport column_norm, copy, fill
from nlp_framework.linalg.gram cimport variances
from nlp_framework.linalg.lanes cimport ABREAST, prefetch
from nlp_framework.linalg.memory cimport Arena, array_data
from nlp_framework.linalg.simd cimport padded
from nlp_framework.problem.compiled cimport CompiledEvaluator
from nlp_framework.solving.abreast cimport Abreast, Answer, fits_abreast
from nlp_framework.solving.engine cimport new_session
from nlp_framework.solving.session cimport Session

import threading
from typing import NamedTuple

import numpy as np

from nlp_framework.core.usage import Usage
from nlp_framework.threads import thread_count

cdef enum:
    ROWS_AT_A_TIME = 20_000     # of data, between two looks at the queue
    SPEED_ABREAST = 5           # so many times as many take as long abreast
    FEWEST_ABREAST = 100        # fits at a time, since lanes stand idle at the end


class Batch(NamedTuple):
    """One entry for each fit. `verdict` indexes result.STATUSES, and `stop` is a key of stops.STOPS.

    `variance` is the diagonal of (J'J)^-1, with 0 for a fixed parameter. It is NaN unless the fit succeeded, J is well
    conditioned and no kink or other constraint is active. `ordinary` marks the fits that were not made abreast.
    """
    x: np.ndarray
    objective: np.ndarray
    verdict: np.ndarray
    stop: np.ndarray
    iterations: np.ndarray
    at_kink: np.ndarray
    ordinary: np.ndarray
    variance: np.ndarray


cdef class _Job:
    """The inputs and outputs, which all the workers share."""
    cdef Arena arena
    cdef list kept
    cdef Py_ssize_t count, rows, next
    cdef int n, width, workers
    cdef const double** columns
    cdef int* per_fit
    cdef const double* starts
    cdef bint start_per_fit, with_variance, cancelled
    cdef const long long* picks
    cdef double* x
    cdef double* objective
    cdef long long* verdict
    cdef long long* stop
    cdef long long* iterations
    cdef long long* at_kink
    cdef long long* ordinary
    cdef double* variance

    cdef const double* keep(self, array) except NULL:
        self.kept.append(np.ascontiguousarray(array))
        return array_data(self.kept[-1])

    cdef bint varies(self, int column) noexcept:
        return self.per_fit[column] or self.picks != NULL

    cdef inline Py_ssize_t at_a_time(self) noexcept nogil:
        return ROWS_AT_A_TIME // (self.rows + 32)

    cdef Py_ssize_t share(self, bint abreast) noexcept:
        """Ever fewer of the fits that are left, so that the workers finish together."""
        cdef Py_ssize_t left = self.count - self.next, most = self.at_a_time()
        if abreast:
            return max(FEWEST_ABREAST, min(SPEED_ABREAST * most, left // (2 * self.workers - 1)))
        return 1 + min(most, 15 + left // 8)

    cdef inline const double* start(self, Py_ssize_t k) noexcept nogil:
        return self.starts + (k * self.n if self.start_per_fit else 0)

    cdef inline void record(self, Py_ssize_t k, const double* x, double objective, Verdict verdict, Stop stop,
                            long long iterations, bint at_kink) noexcept nogil:
        copy(self.n, x, self.x + k * self.n)
        self.objective[k], self.verdict[k], self.stop[k] = objective, verdict, stop
        self.iterations[k], self.at_kink[k] = iterations, at_kink


cdef class _Worker:
    cdef _Job job
    cdef Session session
    cdef CompiledEvaluator evaluator
    cdef Arena arena
    cdef double** columns
    cdef double* work
    cdef Abreast abreast        # or None
    cdef bint has_gathered
    cdef int seen, missed       # in any of its fits

    def __cinit__(self, _Job job, Session session):
        cdef int k
        self.job, self.session, self.evaluator, self.arena = job, session, session.run.evaluator, Arena()
        self.abreast = fits_abreast(session, [job.varies(k) for k in range(job.width)])
        self.columns = <double**>self.arena.take(job.width * sizeof(double*))
        self.work = self.arena.reals(job.n)
        for k in range(job.width):
            self.columns[k] = self.arena.reals(padded(job.rows))

    def run(self, progress):
        cdef Py_ssize_t first, end, k
        while self.job.next < self.job.count and not self.job.cancelled:
            first = self.job.next
            end = self.job.next = min(self.job.count, first + self.job.share(self.abreast is not None))
            k = first
            while k < end and self.may_go_on():
                with nogil:
                    k = self.fit_in_turn(k, end) if self.abreast is None else self.fit_abreast(k, end)
                self.session.raise_pending()
                PyErr_CheckSignals()    # each fit rewinds the watch, so a short one never asks
            if progress is not None:
                progress(end - first)

    def usage(self):
        return Usage(self.session.run.rules.given, self.session.run.rules.ignored, self.seen, self.missed)

    def cancel(self):
        self.job.cancelled = self.evaluator.watch.broken = True

    cdef inline bint may_go_on(self) noexcept nogil:
        return not (self.job.cancelled or self.evaluator.watch.broken)

    cdef void gather(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i, rows = self.job.rows
        cdef int c
        cdef const double* source
        cdef const long long* picks = self.job.picks + k * rows if self.job.picks != NULL else NULL
        cdef double* column
        for c in range(self.job.width):
            source, column = self.job.columns[c] + (k * rows if self.job.per_fit[c] else 0), self.columns[c]
            if picks != NULL:
                for i in range(rows):
                    column[i] = source[picks[i]]
            elif self.job.per_fit[c] or not self.has_gathered:
                memcpy(column, source, rows * sizeof(double))
                prefetch(rows if k + 1 < self.job.count and self.job.per_fit[c] else 0, source + rows)
            fill(padded(rows) - rows, column[rows - 1], column + rows)
        self.has_gathered = True

    cdef Py_ssize_t fit_in_turn(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        while first < end and self.may_go_on():
            self.fit(first)
            first += 1
        return first

    cdef Py_ssize_t fit_abreast(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Each lane takes the next fit as soon as it is free. Returns the first that was not begun.

        That is short of `end` after as many ordinary fits as make a share, so that Ctrl-C is heard as soon.
        """
        cdef Py_ssize_t declined = 0
        cdef const Answer* answer
        cdef Py_ssize_t held[ABREAST]
        cdef int lane, busy = 0, done = (1 << ABREAST) - 1
        while self.may_go_on():
            for lane in range(ABREAST):
                if done >> lane & 1 and busy >> lane & 1:
                    answer = self.abreast.release(lane)
                    self.finish(held[lane], answer)
                    busy, declined = busy ^ 1 << lane, declined + (answer == NULL)
                if done >> lane & 1 and first < end and declined <= self.job.at_a_time():
                    self.gather(first)
                    self.abreast.load(lane, <const double**>self.columns, self.job.start(first))
                    held[lane], first, busy = first, first + 1, busy | 1 << lane
            if not busy:
                break
            done = self.abreast.run_round()
        return first

    cdef void finish(self, Py_ssize_t k, const Answer* answer) noexcept nogil:
        if answer == NULL:
            self.fit(k)
            return
        self.job.record(k, answer.x, answer.objective, CONVERGED, answer.stop, answer.iterations, False)
        if self.job.with_variance:
            copy(self.job.n, answer.variance, self.job.variance + k * self.job.n)

    cdef void fit(self, Py_ssize_t k) noexcept nogil:
        cdef int n = self.job.n
        self.gather(k)
        self.evaluator.rebind(<const double**>self.columns)
        self.session.open(self.job.start(k))
        self.session.run_compiled()
        self.seen, self.missed = self.seen | self.session.run.seen(), self.missed | self.session.run.missed()
        self.job.record(k, self.session.judge.point.x, self.session.judge.point.f, self.session.judge.verdict,
                        self.session.run.stop, self.session.run.iterations, self.session.judge.at_kink)
        self.job.ordinary[k] = True
        if self.job.with_variance and not self.find_variance(self.job.variance + k * n):
            fill(n, NAN, self.job.variance + k * n)

    cdef bint find_variance(self, double* out) noexcept nogil:
        cdef int i, j, n = self.job.n
        cdef double length
        if self.session.judge.verdict > ACCEPTABLE or self.session.judge.at_kink or not self.evaluator.residual_count:
            return False
        for i in range(self.session.run.domain.total):
            if self.session.judge.active[i] and (
                    i >= n or self.session.run.domain.low[i] < self.session.run.domain.high[i]):
                return False
        if not self.evaluator.derivatives(self.session.judge.point.x, FACTOR):
            return False
        cdef const double* factor = self.evaluator.factor
        for j in range(n):
            length = column_norm(j + 1, factor + j, n + 1)
            if not (length == 0 if self.session.judge.active[j] else fabs(factor[j * (n + 2)]) > 1e-6 * length):
                return False
        variances(n, factor, self.work, out)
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
    batch = Batch(np.empty((count, job.n)), np.empty(count), *np.zeros((5, count), np.int64),
                  np.full((count, job.n), np.nan))
    job.x, job.objective, job.variance = array_data(batch.x), array_data(batch.objective), array_data(batch.variance)
    job.verdict, job.stop = <long long*>array_data(batch.verdict), <long long*>array_data(batch.stop)
    job.iterations, job.at_kink = <long long*>array_data(batch.iterations), <long long*>array_data(batch.at_kink)
    job.ordinary = <long long*>array_data(batch.ordinary)

    cdef Session session
    workers = []
    job.workers = min(thread_count(threads), 1 + count * (data.rows + 32) // ROWS_AT_A_TIME, max(count, 1))
    for _ in range(job.workers):
        session = new_session(problem, solver, options)
        if not session.set_up_compiled(problem.start):
            return None
        workers.append(_Worker(job, session))
    _run_all(workers, progress)
    if usages is not None:
        usages.update([worker.usage() for worker in workers])
    return batch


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

"""Follows the outermost solve of the main thread. Until that has lasted, this costs it a few stores."""

from cpython.pythread cimport PyThread_get_thread_ident

from nlp_framework.core.history cimport OBJECTIVE, VIOLATION, History
from nlp_framework.linalg.watch cimport now

import threading

cdef double DELAY = 1.5     # seconds: whoever has waited less has not begun to wonder

cdef unsigned long main_thread = threading.main_thread().ident


cdef class Follower:
    """A listener for the run's watch."""
    cdef Run run
    cdef object solver
    cdef object line
    cdef double began

    def __call__(self):
        cdef History history = self.run.history
        cdef double seconds = now() - self.began
        if seconds < DELAY:
            return
        if self.line is None:
            from nlp_framework.solving.progress_line import ProgressLine

            self.line = ProgressLine()
        method = self.solver.name
        if history.methods:
            method = history.methods[history.stages[history.stage_count - 1] if history.stage_count else 0]
        cdef const double* row = history.rows + history.last
        state = (self.run.iterations, row[<int>OBJECTIVE], row[<int>VIOLATION]) if history.count else None
        self.line.show(seconds, "checking" if self.run.stop else method, state, self.run.domain.total > self.run.n)


cdef Follower follower = Follower()


cdef bint follow(Run run, object solver, double began) noexcept:
    if follower.run is not None or <unsigned long>PyThread_get_thread_ident() != main_thread:
        return False
    follower.run, follower.solver, follower.began = run, solver, began
    # A study has a report of its own, and a callback is apt to print. Either still hides the solves within it.
    if run.evaluator.observer is None and not run.has_callback:
        run.watch.listener = follower
    return True


cdef int stop_following() except -1:
    line = follower.line
    follower.run.watch.listener = None
    follower.run = follower.solver = follower.line = None
    if line is not None:
        line.clear()
    return 0

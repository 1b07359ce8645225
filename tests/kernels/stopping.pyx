# cython: language_level=3, cdivision=True, auto_pickle=False
"""Stops a computation at a chosen reading of the clock, so that tests of the limits need not be timed."""

from libc.math cimport INFINITY

from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport array_data
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.linalg.watched cimport watched_cholesky, watched_eigen, watched_eigen_work

import numpy as np


cdef class Alarm:
    """Counts the readings. At number `last` time runs out, or `error` is raised."""
    cdef Watch watch
    cdef object last, error
    cdef readonly long long readings

    def __init__(self, last=None, error=None):
        self.last, self.error = last, error

    cdef Watch attach(self, Watch watch):
        self.watch, watch.listener, watch.next_signal_check = watch, self, -INFINITY
        return watch

    def listen_to(self, Run run):
        self.attach(run.watch)

    def __call__(self):
        self.readings += 1
        self.watch.next_signal_check = -INFINITY
        if self.readings == self.last:
            if self.error is not None:
                raise self.error
            self.watch.deadline, self.watch.expired = -INFINITY, True


def padded(matrix):
    """With rows further apart than they are long."""
    return np.ascontiguousarray(np.pad(matrix, ((0, 0), (0, 3)), constant_values=np.nan))


def cholesky(matrix, Alarm alarm):
    """The factor, and the number of positive pivots."""
    cdef int n = len(matrix)
    matrix = padded(matrix)
    pivots = watched_cholesky(n, array_data(matrix), n + 3, alarm.attach(Watch()))
    return np.triu(matrix[:, :n]), pivots


def eigen(matrix, Alarm alarm):
    """The eigenvalues, and the eigenvectors as rows."""
    cdef int n = len(matrix)
    matrix, values, work = padded(matrix), np.zeros(n), np.full(watched_eigen_work(n) + 1, np.nan)
    work[-1] = 1
    watched_eigen(n, array_data(matrix), n + 3, array_data(values), array_data(work), alarm.attach(Watch()))
    assert work[-1] == 1 and np.isnan(matrix[:, n:]).all()
    return values, matrix[:, :n]

"""Differences by colours: columns that share no row move together (Curtis, Powell and Reid 1974).

Each column still follows the rules of differences.pyx, which choose its next step from what the last one showed. So the
columns of a colour go in rounds. Each is replayed on the evaluations so far until it asks for another, and one
evaluation then answers them all.
"""

from libc.math cimport fabs

from nlp_framework.linalg.dense cimport copy, max_abs

import numpy as np

from nlp_framework.linalg.sparse import pattern_of

cdef enum:
    MOST_ROUNDS = 128   # a column asks for three evaluations at most on each of 25 rungs


def colour_columns(Pattern pattern not None):
    """For each column the lowest colour, from 0, that no earlier one in any of its rows has."""
    cdef int i, j, k, other, n = pattern.columns
    for i in range(pattern.rows):
        if pattern.start[i + 1] - pattern.start[i] == n:
            return np.arange(n, dtype=np.intc)
    rows, columns = pattern.coordinates()
    cdef Pattern transposed = pattern_of(columns, rows, n, pattern.rows)[0]
    colours = np.zeros(n, np.intc)
    cdef int[::1] colour = colours, barred_for = np.full(n + 1, -1, np.intc)
    for j in range(n):
        for k in range(transposed.start[j], transposed.start[j + 1]):
            other = pattern.start[transposed.index[k]]
            while pattern.index[other] < j:
                barred_for[colour[pattern.index[other]]] = j
                other += 1
        while barred_for[colour[j]] == j:
            colour[j] += 1
    return colours


cdef class _Column(Differences):
    """One parameter and the outputs that it moves, on recorded evaluations."""
    cdef double* rounds[MOST_ROUNDS]
    cdef int recorded, replayed
    cdef const int* outputs
    cdef bint waiting
    cdef double wanted

    cdef int call(self, const double* x, double* out) except -1:
        cdef Py_ssize_t i
        if self.replayed == self.recorded:
            if not self.waiting:
                self.waiting, self.wanted = True, x[0]
            return 0
        for i in range(self.size):
            out[i] = self.rounds[self.replayed][self.outputs[i]]
        self.replayed += 1
        return 1


cdef class ColouredDifferences(Differences):
    cdef int set_pattern(self, Pattern pattern) except -1:
        cdef Arena arena = Arena()
        cdef int k, n = self.n, longest = 0
        rows, columns = pattern.coordinates()
        self.transposed, found = pattern_of(columns, rows, n, pattern.rows)
        cdef const int[::1] place = found
        self.coloured, self.places = arena, arena.integers(pattern.size)
        for k in range(pattern.size):
            self.places[place[k]] = k
        colours = colour_columns(pattern)
        self.colours = pattern_of(colours, np.arange(n), colours.max() + 1, n)[0]
        for k in range(n):
            longest = max(longest, self.transposed.start[k + 1] - self.transposed.start[k])
        self.column = _Column(1)
        self.column.set_outputs(longest, 0)
        self.column.slopes[0], self.column.slopes[1] = arena.reals(longest), arena.reals(longest)
        self.local_base, self.local_slopes = arena.reals(longest), arena.reals(longest)
        self.pending, self.trial = arena.integers(n), arena.reals(n)
        return 0

    cdef int jacobian(self, const double* x, const double* base, double* out) except -1:
        cdef Py_ssize_t i
        if self.colours is None:
            return Differences.jacobian(self, x, base, out)
        if max_abs(self.size, self.first) == 0:
            for i in range(self.size):
                self.first[i] = fabs(base[i])
        return self.sweep(x, base, out) != 0

    cdef bint calibrate(self, const double* x, const double* base) except -1:
        if self.colours is None:
            return Differences.calibrate(self, x, base)
        self.error = 0
        return self.sweep(x, base, NULL) == 2

    cdef int sweep(self, const double* x, const double* base, double* out) except -1:
        """Difference, or without `out` calibrate. Returns 0 if the run must stop, 2 if a step has changed, else 1."""
        cdef _Column column = <_Column>self.column
        cdef int colour, j, k, count, left
        cdef bint changed = False
        copy(self.n, x, self.x)
        copy(self.n, x, self.trial)
        self.joint_scale = max(max_abs(self.joint, self.first), max_abs(self.joint, base))
        for colour in range(self.colours.rows):
            count, column.recorded = self.colours.start[colour + 1] - self.colours.start[colour], 0
            for k in range(count):
                self.pending[k] = self.colours.index[self.colours.start[colour] + k]
            while count:
                left = 0
                for k in range(count):
                    j = self.pending[k]
                    changed |= self.attempt(j, base, out)
                    self.trial[j] = column.wanted if column.waiting else self.x[j]
                    self.pending[left] = j
                    left += column.waiting
                count = left
                if count:
                    assert column.recorded < MOST_ROUNDS
                    if column.rounds[column.recorded] == NULL:
                        column.rounds[column.recorded] = self.coloured.reals(self.size)
                    if not self.call(self.trial, column.rounds[column.recorded]):
                        return 0
                    column.recorded += 1
        return 1 + changed

    cdef bint attempt(self, int j, const double* base, double* out) except -1:
        """Replay column j, and keep what it finds unless it is left waiting. True if its step has changed."""
        cdef _Column column = <_Column>self.column
        cdef int i, k, first = self.transposed.start[j], count = self.transposed.start[j + 1] - first
        cdef bint changed = False
        column.waiting, column.replayed, column.size, column.joint = False, 0, count, 0
        if not count:
            return False
        column.outputs = self.transposed.index + first
        for k in range(count):
            i = column.outputs[k]
            self.local_base[k], column.noise[k] = base[i], self.noise[i]
            column.first[k] = self.joint_scale if i < self.joint else self.first[i]
            column.joint += i < self.joint
        column.lower, column.upper, column.central, column.error = self.lower + j, self.upper + j, self.central, 0
        column.floor[0], column.stretch[0], column.state[0] = self.floor[j], self.stretch[j], self.state[j]
        column.calibrated[0], column.longest[0] = self.calibrated[j], self.longest[j]
        if out == NULL:
            changed = column.calibrate(self.x + j, self.local_base)
        else:
            column.jacobian(self.x + j, self.local_base, self.local_slopes)
        if column.waiting:
            return False
        self.stretch[j], self.state[j], self.calibrated[j] = column.stretch[0], column.state[0], column.calibrated[0]
        self.error = max(self.error, column.error)
        for k in range(count if out != NULL else 0):
            out[self.places[first + k]] = self.local_slopes[k]
        return changed

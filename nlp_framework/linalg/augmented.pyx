"""The augmented system of a sparse problem. A dense row of A would fill A'A, but here it is only one more row."""

cimport cython

from nlp_framework.linalg.analysis cimport Analysis
from nlp_framework.linalg.dense cimport copy, fill

import numpy as np


cdef Pattern lower_triangle(int n, Pattern hessian, tuple blocks):
    """Each row ends with its diagonal."""
    cdef Pattern block
    cdef int i, k, row = n, size = 0
    cdef Py_ssize_t order = n + sum([block.rows for block in blocks])
    cdef Py_ssize_t most = order + sum([block.size for block in blocks])
    for i in range(n if hessian is not None else 0):
        most += hessian.start[i + 1] - hessian.start[i] - has_diagonal(hessian, i)
    cdef Pattern lower = Pattern(order, order, most)
    for i in range(n):
        if hessian is not None:
            for k in range(hessian.start[i], hessian.start[i + 1] - has_diagonal(hessian, i)):
                lower.index[size] = hessian.index[k]
                size += 1
        lower.index[size] = i
        size = lower.start[i + 1] = size + 1
    for block in blocks:
        for i in range(block.rows):
            for k in range(block.start[i], block.start[i + 1]):
                lower.index[size] = block.index[k]
                size += 1
            lower.index[size] = row
            row += 1
            size = lower.start[row] = size + 1
    return lower


cdef inline bint has_diagonal(Pattern lower, int i) noexcept nogil:
    return lower.start[i + 1] > lower.start[i] and lower.index[lower.start[i + 1] - 1] == i


cdef void run_out_of_memory(Watch watch) noexcept with gil:
    watch.keep_error(MemoryError("The sparse factor does not fit in memory."))


@cython.final
cdef class AugmentedSystem:
    def __cinit__(self, int n, Pattern hessian, tuple blocks, equalities, dict analyses, Watch watch not None):
        """`hessian` is a lower triangle, or None. `equalities` marks the leading rows of A that have no diagonal.

        An analysis is kept in `analyses`, for other systems of the same patterns.
        """
        cdef Analysis analysis
        blocks = tuple([block for block in blocks if block.rows])
        key = (hessian if hessian is not None and hessian.size else None, *blocks)
        self.pattern, analysis = analyses.get(key, (None, None))
        if analysis is None:
            self.pattern = lower_triangle(n, hessian, blocks)
            hollow = np.zeros(self.pattern.rows, bool)
            hollow[n : n + len(equalities)] = equalities
            analysis = Analysis(self.pattern, hollow, watch)
            if analysis.complete:
                analyses[key] = self.pattern, analysis
        self.arena, self.watch, self.hessian, self.ldl = Arena(), watch, hessian, SymmetricFactor(analysis, watch)
        self.n, self.m, self.order = n, self.pattern.rows - n, self.pattern.rows
        self.loaded, self.entries = self.arena.reals(self.pattern.size), self.arena.reals(self.pattern.size)
        self.diagonal, self.pinned = self.arena.reals(self.order), self.arena.integers(self.order)

    cdef void load_hessian(self, const double* entries) noexcept nogil:
        cdef int i
        if entries == NULL or self.hessian is None:
            fill(self.pattern.start[self.n], 0, self.loaded)
            return
        for i in range(self.n):
            copy(self.hessian.start[i + 1] - self.hessian.start[i], entries + self.hessian.start[i],
                 self.loaded + self.pattern.start[i])

    cdef void load_rows(self, int first, Pattern block, const double* entries, const double* weights) noexcept nogil:
        cdef int i, k
        cdef double weight
        cdef double* row
        for i in range(block.rows):
            row = self.loaded + self.pattern.start[self.n + first + i] - block.start[i]
            weight = weights[i] if weights != NULL else 1
            for k in range(block.start[i], block.start[i + 1]):
                row[k] = weight * entries[k] if entries != NULL else 0

    cdef bint factor(self) noexcept nogil:
        cdef int i
        copy(self.pattern.size, self.loaded, self.entries)
        self.pinned_count = 0
        for i in range(self.order):
            self.entries[self.pattern.start[i + 1] - 1] += self.diagonal[i]
            self.pinned_count += self.pinned[i] != 0
        if self.pinned_count:
            self.leave_out_pinned()
        if self.ldl.factor(self.entries):
            return True
        if self.ldl.out_of_memory:
            run_out_of_memory(self.watch)
        return False

    cdef void leave_out_pinned(self) noexcept nogil:
        cdef int i, k, last
        for i in range(self.order):
            last = self.pattern.start[i + 1] - 1
            for k in range(self.pattern.start[i], last):
                if self.pinned[i] or self.pinned[self.pattern.index[k]]:
                    self.entries[k] = 0
            if self.pinned[i]:
                self.entries[last] = 1 if i < self.n else -1

    cdef double solve(self, double* b, double* x, double tolerance) noexcept nogil:
        cdef int i
        for i in range(self.order if self.pinned_count else 0):
            if self.pinned[i]:
                b[i] = 0
        return self.ldl.solve_refined(self.entries, b, x, tolerance)

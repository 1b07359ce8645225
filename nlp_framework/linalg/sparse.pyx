"""Sparse patterns in compressed rows, and products with them."""

cimport cython
from libc.limits cimport INT_MAX

from nlp_framework.linalg.dense cimport axpy, dot, fill

import numpy as np


@cython.final
cdef class Pattern:
    def __cinit__(self, Py_ssize_t rows, Py_ssize_t columns, Py_ssize_t size):
        """Room for so many entries. Its maker fills in `start` and `index`."""
        if max(rows, columns, size) >= INT_MAX:
            raise MemoryError("A sparse matrix cannot have more than two thousand million entries.")
        self.arena, self.rows, self.columns, self.size = Arena(), rows, columns, size
        self.start, self.index = self.arena.integers(rows + 1), self.arena.integers(size)

    def arrays(self):
        """Copies of `start` and `index`: SciPy's `indptr` and `indices`."""
        starts, indices = np.empty(self.rows + 1, np.intc), np.empty(self.size, np.intc)
        cdef int[::1] start = starts, index = indices
        cdef int k
        for k in range(self.rows + 1):
            start[k] = self.start[k]
        for k in range(self.size):
            index[k] = self.index[k]
        return starts, indices

    def coordinates(self):
        """The row and the column of each entry."""
        starts, indices = self.arrays()
        return np.repeat(np.arange(self.rows, dtype=np.intc), np.diff(starts)), indices

    def __reduce__(self):
        return _restore, (*self.coordinates(), self.rows, self.columns)

    cdef int find(self, int i, int j) noexcept nogil:
        cdef int middle, low = self.start[i], high = self.start[i + 1]
        while low < high:
            middle = low + (high - low) // 2
            if self.index[middle] < j:
                low = middle + 1
            else:
                high = middle
        return low if low < self.start[i + 1] and self.index[low] == j else -1

    cdef void multiply(self, const double* entries, const double* x, double* out) noexcept nogil:
        cdef int i, k
        cdef double total
        for i in range(self.rows):
            if self.start[i + 1] - self.start[i] == self.columns:
                out[i] = dot(self.columns, entries + self.start[i], x)
                continue
            total = 0
            for k in range(self.start[i], self.start[i + 1]):
                total += entries[k] * x[self.index[k]]
            out[i] = total

    cdef void add_transposed(self, const double* entries, const double* y, double* out) noexcept nogil:
        cdef int i, k
        cdef double weight
        for i in range(self.rows):
            weight = y[i]
            if self.start[i + 1] - self.start[i] == self.columns:
                axpy(self.columns, weight, entries + self.start[i], out)
                continue
            for k in range(self.start[i], self.start[i + 1]):
                out[self.index[k]] += weight * entries[k]

    cdef void multiply_symmetric(self, const double* entries, const double* x, double* out) noexcept nogil:
        cdef int i, j, k
        cdef double total, own
        for i in range(self.rows):
            total, own = 0, x[i]
            for k in range(self.start[i], self.start[i + 1]):
                j = self.index[k]
                total += entries[k] * x[j]
                if j < i:
                    out[j] += entries[k] * own
            out[i] = total

    cdef void scatter(self, const double* entries, double* dense) noexcept nogil:
        cdef int i, k
        if self.size < <Py_ssize_t>self.rows * self.columns:
            fill(<Py_ssize_t>self.rows * self.columns, 0, dense)
        for i in range(self.rows):
            for k in range(self.start[i], self.start[i + 1]):
                dense[<Py_ssize_t>i * self.columns + self.index[k]] = entries[k]

    cdef void gather(self, const double* dense, double* entries) noexcept nogil:
        cdef int i, k
        for i in range(self.rows):
            for k in range(self.start[i], self.start[i + 1]):
                entries[k] = dense[<Py_ssize_t>i * self.columns + self.index[k]]


NO_ROWS = Pattern(0, 0, 0)


def full_pattern(Py_ssize_t rows, Py_ssize_t columns, bint lower=False):
    """Every entry, so that a dense matrix by rows is its array of entries; or with `lower`, the lower triangle."""
    cdef Pattern pattern = Pattern(rows, columns, rows * (rows + 1) // 2 if lower else rows * columns)
    cdef int i, j, k = 0
    for i in range(rows):
        for j in range(i + 1 if lower else columns):
            pattern.index[k] = j
            k += 1
        pattern.start[i + 1] = k
    return pattern


def pattern_of(row_of_entry, column_of_entry, int rows, int columns):
    """The pattern of these entries, which may be repeated and in any order, and the place of each in it."""
    cdef const int[::1] i = np.ascontiguousarray(row_of_entry, np.intc)
    cdef const int[::1] j = np.ascontiguousarray(column_of_entry, np.intc)
    cdef Py_ssize_t k, count = i.shape[0]
    if j.shape[0] != count:
        raise ValueError("the rows and the columns of the entries differ in number")
    for k in range(count):
        if not (0 <= i[k] < rows and 0 <= j[k] < columns):
            raise ValueError(f"the entry ({i[k]}, {j[k]}) lies outside a matrix of {rows} by {columns}")
    places = np.arange(count, dtype=np.intc)
    cdef int[::1] place = places
    cdef int[::1] order = sort_by(i, rows, sort_by(j, columns, place))
    cdef int size = 0
    for k in range(count):
        size += k == 0 or i[order[k]] != i[order[k - 1]] or j[order[k]] != j[order[k - 1]]
        place[order[k]] = size - 1
    cdef Pattern pattern = Pattern(rows, columns, size)
    for k in range(count):
        pattern.index[place[order[k]]], pattern.start[i[order[k]] + 1] = j[order[k]], place[order[k]] + 1
    for k in range(rows):
        pattern.start[k + 1] = max(pattern.start[k + 1], pattern.start[k])
    return pattern, places


def _restore(row_of_entry, column_of_entry, rows, columns):
    return pattern_of(row_of_entry, column_of_entry, rows, columns)[0]


cdef int[::1] sort_by(const int[::1] keys, int most, const int[::1] order):
    """A stable counting sort of `order`, for keys below `most`."""
    cdef int[::1] first = np.zeros(most + 1, np.intc), result = np.empty(order.shape[0], np.intc)
    cdef Py_ssize_t k
    for k in range(order.shape[0]):
        first[keys[k] + 1] += 1
    for k in range(most):
        first[k + 1] += first[k]
    for k in range(order.shape[0]):
        result[first[keys[order[k]]]] = order[k]
        first[keys[order[k]]] += 1
    return result

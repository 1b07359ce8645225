# A sparse matrix is a Pattern, which never changes, and an array of its `size` entries in the pattern's order.

cimport cython

from nlp_framework.linalg.memory cimport Arena

ctypedef struct Row:
    int count
    const int* index
    const double* entries


@cython.final
cdef class Pattern:
    """Where the entries stand, by rows. In a row the columns rise, and none is repeated."""
    cdef Arena arena
    cdef readonly int rows, columns, size
    cdef int* start             # row i has the entries from start[i] up to start[i + 1]
    cdef int* index             # by entry, its column

    cdef int find(self, int i, int j) noexcept nogil        # the place of an entry, or -1
    cdef void multiply(self, const double* entries, const double* x, double* out) noexcept nogil            # A x
    cdef void add_transposed(self, const double* entries, const double* y, double* out) noexcept nogil      # += A'y
    # A x, for a symmetric A of which this is the lower triangle.
    cdef void multiply_symmetric(self, const double* entries, const double* x, double* out) noexcept nogil
    # To a dense matrix with rows `columns` apart, zeros and all; and from one.
    cdef void scatter(self, const double* entries, double* dense) noexcept nogil
    cdef void gather(self, const double* dense, double* entries) noexcept nogil


cdef inline Row row_of(Pattern pattern, int i, const double* entries) noexcept nogil:
    cdef int first = pattern.start[i]
    return Row(pattern.start[i + 1] - first, pattern.index + first, entries + first)


cdef inline void scatter_row(Row row, int columns, double* dense) noexcept nogil:
    cdef int k
    for k in range(columns):
        dense[k] = 0
    for k in range(row.count):
        dense[row.index[k]] = row.entries[k]

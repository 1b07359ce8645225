from nlp_framework.expressions.rounding cimport Walk
from nlp_framework.expressions.runner cimport Feed, Stream
from nlp_framework.linalg.memory cimport Arena


cdef class Gauge:
    cdef Arena arena
    cdef object piece, targets
    cdef Walk walk
    cdef Feed feed, moving              # of a block; None for an unrolled piece
    cdef Stream leaves, functions
    cdef Py_ssize_t rows
    cdef int leaf_count, stride         # between two nodes in `values` and `bounds`
    cdef double* values
    cdef double* bounds
    cdef double* inputs
    cdef const double** columns

    # Add each term's rounding error to that of its function.
    cdef void add_noise(self, const double* x, double* noise) noexcept nogil
    cdef int measure(self, const double* x, const double* moves, double unit, Py_ssize_t first) noexcept nogil

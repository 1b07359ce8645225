from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.problem.differences cimport Differences


cdef class ColouredDifferences(Differences):
    # Without a pattern these are plain differences. With one, jacobian() fills in its entries.
    cdef Pattern transposed     # by column, its outputs
    cdef Pattern colours        # by colour, its columns
    cdef Arena coloured
    cdef Differences column
    cdef int* places            # by entry of `transposed`, its place in the pattern
    cdef int* pending
    cdef double* trial
    cdef double* local_base
    cdef double* local_slopes
    cdef double joint_scale

    cdef int set_pattern(self, Pattern pattern) except -1
    cdef int sweep(self, const double* x, const double* base, double* out) except -1
    cdef bint attempt(self, int j, const double* base, double* out) except -1

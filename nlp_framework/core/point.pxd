from nlp_framework.linalg.memory cimport Arena


cdef class Point:
    """Parameters, and what the Run has computed there."""
    cdef Arena arena
    cdef int n, nonlinear, size
    cdef double* x
    cdef double f           # infinite where the problem cannot be evaluated
    cdef double* c          # the nonlinear constraints
    cdef double* g
    cdef double* entries    # of their Jacobian: `size` of them, in the order of Domain.pattern
    cdef double* jacobian   # the same as a dense matrix, by rows; NULL with sparse storage

    cdef void swap(self, Point other) noexcept nogil
    cdef void assign(self, Point other) noexcept nogil

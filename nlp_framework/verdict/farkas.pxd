from nlp_framework.core.domain cimport Domain
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.projection cimport Projection


cdef class Polyhedron:
    """The bounds and the linear constraints."""
    cdef Arena arena
    cdef Domain domain
    cdef Projection qp          # None if there are only bounds
    cdef double* sizes
    cdef double* work

    # Move x to the nearest point, by these sizes. False if there may be none.
    cdef bint project(self, double* x, const double* sizes) noexcept nogil
    # Whether a Farkas vector shows that there is none.
    cdef bint is_empty(self) noexcept nogil
    # Whether the rows, with these weights, add up to one that no point within the bounds can meet.
    cdef bint is_plainly_met(self, const double* x) noexcept nogil
    cdef bint is_contradiction(self, const double* weights) noexcept nogil

from nlp_framework.core.domain cimport Domain
from nlp_framework.linalg.qp cimport QP


cdef class Projection:
    """The shortest step p, in some units, with lower <= (p, rows p) <= upper. The members are those of a QP."""
    cdef Domain domain
    cdef int total              # constraints: the bounds, the linear rows, and perhaps the nonlinear ones
    cdef double* lower
    cdef double* upper
    cdef double* penalty
    cdef double* tolerance
    cdef double* step
    cdef double* multipliers
    cdef double* values
    cdef int factorisations     # sparse ones, since the owner last cleared this
    cdef double curvature       # the step's squared length

    # `entries` are those of the nonlinear rows, or NULL if it has none. It keeps its own copy.
    cdef void load(self, const double* units, const double* entries) noexcept nogil
    # The same for the next of Newton's steps, which is likely to hold the constraints that the last one held.
    cdef void reload(self, const double* units, const double* entries) noexcept nogil
    cdef bint solve(self) noexcept nogil
    # Once that has failed: leave in `multipliers` weights under which the constraints may contradict each other.
    # False if there have been as many attempts as there are ways.
    cdef bint find_weights(self, int attempt) noexcept nogil


cdef class DenseProjection(Projection):
    cdef QP qp

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena


cdef class FullRankFit:
    cdef Arena arena
    cdef Domain domain
    cdef double* step
    cdef double* scale
    cdef double optimality, noise, tolerance

    # Whether the test applies and passes. `source` has the factor of [J r] at the point, or the answer is no.
    cdef bint passes(self, Point point, Evaluator source, const double* start, double first_objective) noexcept nogil
    # After passes(): whether one value bears out the caller's Jacobian.
    cdef bint is_borne_out(self, Point point, const double* factor, Evaluator evaluator) noexcept nogil
    cdef bint is_interior(self, Point point, const double* entries) noexcept nogil

# The lowest feasible point that a run has seen, and the hook by which a run asks for the verdict on the way.

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point


cdef class Incumbent:
    cdef Domain domain
    cdef Point point            # x, f and c. Its f is infinite until a feasible point is seen

    cdef void clear(self) noexcept nogil
    cdef bint exists(self) noexcept nogil
    # The same for a point that is known to be feasible.
    cdef void take(self, Point point) noexcept nogil

    # Keep the point if it is lower and feasible. `entries`, by which its rows are measured, may be NULL.
    cdef inline void offer(self, Point point, const double* entries) noexcept nogil:
        if point.f < self.point.f and self.domain.is_feasible(point.x, point.c, entries):
            self.take(point)


cdef class Referee:
    # Whether a witness shows that the objective has no lower limit, going on from this feasible point.
    cdef bint is_unbounded(self, Point point, const double* start, double first_objective) noexcept nogil

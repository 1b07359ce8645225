from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.feasibility cimport Site


cdef class Ladder:
    """Looks along a direction from a site, at lengths in a geometric series, for a point that is lower."""
    cdef Arena arena
    cdef Site site
    cdef int n
    cdef double level           # a change of up to this, either way, is no change
    cdef bint far               # go on over level ground beyond any sensible length, whatever the direction
    cdef double* x              # the trial
    cdef double* previous
    cdef double* best           # the lowest point found
    cdef double decrease        # and how much lower it is; 0 if none is by more than `level`
    cdef bint linear            # the last climb rose in proportion to the length, as from a kink
    cdef bint descending        # the present climb has found a decrease

    # For subclasses: how much lower it is at `x`, which may be moved to make it feasible. NaN if that cannot be done.
    cdef double measure(self) noexcept nogil

    cdef double try_here(self) noexcept nogil
    cdef double rung(self, const double* direction, double length) noexcept nogil
    # From a first length: down while it rises, then up while it does not.
    cdef void climb(self, const double* direction, double first) noexcept nogil
    # A callable may be a staircase, smooth on each tread. Look a few treads further than a rung that has risen.
    cdef void look_beyond(self, const double* direction) noexcept nogil
    # Take the marked parameters, or parameter `only`, toward `goal` by ever larger shares. NULL is zero.
    cdef void approach(self, const double* goal, const int* marked, int only) noexcept nogil

    cdef double clear_change(self) noexcept nogil
    cdef void climb_from(self, const double* direction, double first) noexcept nogil
    cdef double horizon(self, const double* direction) noexcept nogil
    cdef void ascend(self, const double* direction, double length, double change, double last) noexcept nogil
    cdef void bisect(self, const double* direction, double flat, double steep) noexcept nogil

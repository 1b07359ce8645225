"""The lowest feasible point that a run has seen, at an iterate or at a trial."""

from libc.math cimport INFINITY

from nlp_framework.linalg.dense cimport copy


cdef class Incumbent:
    def __cinit__(self, Domain domain not None):
        self.domain, self.point = domain, Point(domain.n, domain.nonlinear, domain.arena)
        self.clear()

    cdef void clear(self) noexcept nogil:
        self.point.f = INFINITY

    cdef bint exists(self) noexcept nogil:
        return self.point.f < INFINITY

    cdef void take(self, Point point) noexcept nogil:
        if point.f < self.point.f:
            self.point.f = point.f
            copy(self.point.n, point.x, self.point.x)
            copy(self.point.nonlinear, point.c, self.point.c)


cdef class Referee:
    cdef bint is_unbounded(self, Point point, const double* start, double first_objective) noexcept nogil:
        return False

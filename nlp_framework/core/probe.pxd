from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport WorkingSet


cdef class Probe:
    cdef Arena arena
    cdef Domain domain
    cdef Evaluator evaluator
    cdef WorkingSet working
    cdef Point point
    # The judge's, by constraint.
    cdef const double* values
    cdef const double* multipliers
    cdef const double* magnitudes
    cdef double* x
    cdef double* trial_values
    cdef double* change
    cdef double* correction
    cdef double* best       # the lowest feasible point found
    cdef double fall        # and how much lower it is

    cdef double fall_here(self) noexcept nogil
    cdef double fall_along(self, const double* direction, double length) noexcept nogil
    cdef void search(self, const double* direction, double shortest, double longest, double noise) noexcept nogil
    cdef void leave_plateau(self, const double* inert) noexcept nogil
    cdef void retrace(self, const double* inert, int only, bint to_zero) noexcept nogil
    cdef void try_axes(self) noexcept nogil

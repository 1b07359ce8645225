cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.verdict.decrement cimport Decrement
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.probe cimport Probe


@cython.final
cdef class Search:
    cdef Arena arena
    cdef Site site
    cdef Probe probe
    cdef Decrement model
    cdef WorkingSet working
    cdef int n
    cdef double* direction
    cdef double* coordinates
    cdef double* goal
    cdef int* marked
    cdef double enough          # a decrease that settles the matter
    cdef double rise            # that a rung should show
    cdef double length          # of the last rung that was to confirm the model
    cdef bint in_doubt          # the values have not borne the model out
    cdef bint kinked            # along some free direction the objective rises linearly, both ways

    # The model says that there is a lower point: go to it.
    cdef void follow(self, double enough) noexcept nogil
    # After follow(): if one direction alone is free, climb it both ways, which leaves nothing to the model.
    cdef bint exhausts_the_line(self) noexcept nogil
    # The model says that there is none: look wherever it could be wrong.
    cdef void look_around(self, double enough, bint irregular) noexcept nogil

    cdef bint is_done(self) noexcept nogil
    cdef bint confirms(self, double* direction, double curvature) noexcept nogil
    cdef void test(self, double* direction, double curvature, bint both_ways) noexcept nogil
    cdef void explore(self, double* direction, double first) noexcept nogil
    cdef void explore_flats(self) noexcept nogil
    cdef void follow_valley(self) noexcept nogil
    cdef void test_axes(self) noexcept nogil
    cdef void test_all_axes_at_once(self) noexcept nogil
    cdef void leave_plateau(self) noexcept nogil
    cdef void try_parameters(self) noexcept nogil

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.multipliers cimport Multipliers
from nlp_framework.verdict.probe cimport Probe


cdef class Edges:
    cdef Arena arena
    cdef Site site
    cdef Probe probe
    cdef Multipliers multipliers
    cdef WorkingSet working
    cdef int* places            # in the working set: the firm inequalities from the front, the faint from the back
    cdef double* changes        # by place
    cdef double* direction
    cdef double rise            # that each firm edge should show
    cdef int climbs             # left to spend on firm edges

    # It ends early once a decrease above `enough` is found.
    cdef void search(self, double enough) noexcept nogil

    cdef void test_firm(self, int first, int end, double enough) noexcept nogil
    cdef void climb_faint(self, int first, double enough) noexcept nogil
    cdef void climb_switch(self, int i) noexcept nogil
    cdef void aim_off_switch(self, int i) noexcept nogil
    cdef void begin_edge(self) noexcept nogil
    cdef void leave(self, int place, double change) noexcept nogil
    cdef void end_edge(self) noexcept nogil
    cdef double inward(self, int place) noexcept nogil

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.probe cimport Probe


cdef class Cuts:
    cdef Arena arena
    cdef Site site
    cdef Probe probe
    cdef QP qp
    cdef int rows               # of the QP that are in use
    cdef double* normal
    cdef double* x

    # True once no one-sided direction is left that could fall, or the probe has climbed one that does.
    cdef bint settle(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void add(self, const double* normal, double weight, double limit) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.line cimport Line
from nlp_framework.numerics.subproblem cimport Subproblem


cdef class Merit(Line):
    """What counts as progress for an SQP method, along the QP's step. After a search its point is in `best`."""
    cdef Arena arena
    cdef Run run
    cdef Subproblem sub
    cdef Point origin
    cdef Point trial
    cdef Point best
    cdef int m, wanted
    cdef double precision       # of the functions, relative
    cdef double length, trial_value, best_value
    cdef bint has_slope, best_has_slope

    cdef bint evaluate(self, double length) noexcept nogil
    cdef bint differentiate(self, Point point) noexcept nogil
    cdef void look_from(self, Point point) noexcept nogil


cdef class ExactPenalty(Merit):
    """f + sum of weight * violation."""
    cdef double* weights

    cdef double at(self, Point point) noexcept nogil
    cdef void aim(self, Point point) noexcept nogil


cdef class AugmentedLagrangian(Merit):
    """f - multipliers . (c - s) + sum of rho (c - s)^2 / 2, searched in x, the multipliers and the slacks s."""
    cdef double* multipliers
    cdef double* multiplier_step
    cdef double* slacks
    cdef double* slack_step
    cdef double* rho
    cdef double* weights
    cdef double reluctance      # grows each time the penalties fall, so that they fall only so many times

    cdef void begin(self) noexcept nogil
    cdef void aim(self, Point point) noexcept nogil
    cdef void accept(self, double length) noexcept nogil
    cdef void raise_penalties(self, Point point, double needed) noexcept nogil

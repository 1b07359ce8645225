cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.normal_equations cimport NormalEquations

ctypedef struct Bound:
    int parameter
    double sign                 # 1 for a lower bound, -1 for an upper one
    double limit
    double slack, dual
    double miss                 # sign * (s - limit) - slack
    double target               # for slack * dual
    double slack_step, dual_step


@cython.final
cdef class BoxBarrier:
    cdef Arena arena
    cdef NormalEquations equations
    cdef int n, count
    cdef Bound* bounds
    cdef double* ridge          # that of the equations, without the barrier's
    cdef double* slope
    cdef double* right
    cdef double* move

    # The problem of a Box. Some step is `known` to give that decrease. The result may lie a little outside.
    cdef bint solve(self, const double* b, const double* low, const double* high, double known, double negligible,
                    double* step) noexcept nogil

    cdef bint begin(self, const double* low, const double* high, const double* step, double gap) noexcept nogil
    cdef bint advance(self, double* step, double gap, double* length) noexcept nogil
    cdef bint find_direction(self) noexcept nogil
    cdef double longest(self) noexcept nogil
    cdef double gap_at(self, double length) noexcept nogil

cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.box_barrier cimport BoxBarrier
from nlp_framework.numerics.normal_equations cimport NormalEquations


@cython.final
cdef class Box:
    """Maximises the decrease 2 b's - s'Ms over low <= s <= high, which holds 0. M is that of the equations."""
    cdef Arena arena
    cdef NormalEquations equations
    cdef BoxBarrier barrier     # None without bounds
    cdef int n

    # Inputs.
    cdef double* b
    cdef double* low
    cdef double* high
    cdef int* held              # the side on which each is held at first
    cdef double negligible      # a smaller decrease is not worth a search

    # Outputs.
    cdef double decrease        # that of the step, or a little more
    cdef bint bent              # a bound was in the way
    cdef bint used_barrier

    cdef int* side
    cdef double* trial
    cdef double* slope
    cdef double* work

    # Unless `exact`, a step will do that is nearly the best with `held` as it is. False if the equations fail.
    cdef bint solve(self, double* step, bint exact) noexcept nogil

    cdef bint solve_face(self) noexcept nogil
    cdef int take_up(self) noexcept nogil
    cdef int let_go(self) noexcept nogil
    cdef double decrease_of(self, const double* step) noexcept nogil
    cdef void offer(self, double* step) noexcept nogil

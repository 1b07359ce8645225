cimport cython

from nlp_framework.numerics.barrier cimport Barrier
from nlp_framework.numerics.filter_search cimport Filter, FilterSearch
from nlp_framework.numerics.primal_dual cimport PrimalDual


@cython.final
cdef class BarrierUpdate:
    """Chooses mu, and takes a step for it."""
    cdef Barrier barrier
    cdef PrimalDual equations
    cdef FilterSearch steps
    cdef bint adaptive
    cdef bint free              # mu is chosen afresh at each iteration
    cdef bint waits             # input: the iterate may be a saddle of the barrier problem, which is then not solved
    cdef double least, most     # input, and the cap
    cdef double earlier_cost    # an iteration ago
    cdef Filter progress        # of the objective and the violation, over the free iterations

    cdef void begin(self) noexcept nogil
    # From the factor at hand. False if no step is acceptable.
    cdef bint step(self) noexcept nogil
    cdef bint is_solved(self) noexcept nogil
    # Go over to the monotone rule, from the present complementarity.
    cdef void hold(self) noexcept nogil
    cdef void lower(self) noexcept nogil

    cdef void choose_mode(self) noexcept nogil
    cdef bint predict_and_correct(self) noexcept nogil

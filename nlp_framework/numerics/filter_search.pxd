cimport cython

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.barrier cimport Barrier, BarrierPoint
from nlp_framework.numerics.primal_dual cimport PrimalDual

cdef enum:
    FILTER_SIZE = 64    # pairs, none of which dominates another. Beyond that the oldest is forgotten

ctypedef struct Filter:
    int size
    double theta[FILTER_SIZE]
    double value[FILTER_SIZE]

cdef bint passes(const Filter* pairs, double theta, double value) noexcept nogil
cdef void augment(Filter* pairs, double theta, double value) noexcept nogil


@cython.final
cdef class FilterSearch:
    """Takes steps on one barrier problem. Each must lower the violation theta or the barrier function."""
    cdef Arena arena
    cdef Barrier barrier
    cdef PrimalDual equations
    cdef Filter pairs
    cdef double small_theta, most_theta
    cdef double noise, theta_noise      # the rounding of the barrier function, and of theta
    cdef double theta, start, slope     # where the step begins: the violation, the barrier function and its slope
    cdef double centring                # input: mu over the mean complementarity, or 0
    cdef double share                   # of each slack, and each z, that a step must leave
    cdef double length, dual_length     # of the last step
    cdef bint blind                     # its gain was lost in rounding
    cdef bint blocked                   # the filter alone has refused the latest trial that was refused
    cdef int blockings, resets
    cdef double* missed
    cdef int shortened, watching        # steps running that were shortened; that the watchdog has taken on trust
    cdef BarrierPoint kept              # where it began, or None until it is first needed
    cdef double kept_slope, kept_length

    cdef void begin(self) noexcept nogil
    cdef void clear(self) noexcept nogil        # for another mu
    # Call at each iterate. Returns the rounding error of the Lagrangian.
    cdef double measure_noise(self) noexcept nogil
    # Each moves the barrier's iterate, which then has its derivatives, or returns false.
    cdef bint try_whole(self) noexcept nogil        # the step that is in the barrier, as far as the bounds allow
    cdef bint search(self) noexcept nogil           # along Newton's step for mu, from the factor at hand
    cdef bint reduce_error(self) noexcept nogil     # that step again, if it brings the equations nearer
    # Before a restoration: bar the iterate. And whether the barrier's `trial` is a point to go on from.
    cdef void bar_iterate(self) noexcept nogil
    cdef bint is_restored(self) noexcept nogil
    cdef bint has_lowered_violation(self) noexcept nogil

    cdef bint backtrack(self) noexcept nogil
    cdef bint watch(self) noexcept nogil
    cdef bint equip(self) noexcept with gil
    cdef bint aim(self) noexcept nogil
    cdef void look_along(self) noexcept nogil
    cdef double shortest(self) noexcept nogil
    cdef bint is_switched(self, double length) noexcept nogil
    cdef bint is_acceptable(self, double length) noexcept nogil
    cdef bint correct(self, double first) noexcept nogil
    cdef bint accept(self, double length, double tested) noexcept nogil
    cdef bint move(self, double length, double dual_length) noexcept nogil

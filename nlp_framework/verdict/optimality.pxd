cimport cython
from libc.math cimport NAN

from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.decrement cimport Decrement
from nlp_framework.verdict.edges cimport Edges
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.multipliers cimport Multipliers
from nlp_framework.verdict.probe cimport Probe
from nlp_framework.verdict.rating cimport Rating, Yardstick
from nlp_framework.verdict.search cimport Search

ctypedef struct Finding:
    double optimality
    double noise            # of the objective, along the constraints
    double tolerance        # a feasible point that is lower by no more than this is no better
    double decrease         # at the lowest point found
    bint passes
    bint coarse             # but only to within a noise that is well above the usual accuracy
    bint rough              # it would pass, but the noise is too large to show anything
    bint flat               # some direction has no clear upward curvature
    bint in_doubt           # the values did not bear the model out, or it passes only by the noise
    bint surprising         # the values found a lower point that the model had denied
    bint kinked             # the values show a kink that the model does not know


cdef inline Finding no_finding(double noise, double decrease) noexcept nogil:
    return Finding(NAN, noise, 0, decrease, False, False, False, False, False, False, False)


@cython.final
cdef class Optimality:
    cdef Arena arena
    cdef Site site
    cdef Multipliers multipliers
    cdef Decrement model
    cdef Probe probe
    cdef Edges edges
    cdef Search search
    cdef Yardstick yardstick
    cdef Finding finding
    cdef double promised        # the decrease that the model has left, the gap included
    cdef double* step

    # The site must be feasible and have its derivatives. The lowest point found is left in probe.best.
    cdef void examine(self) noexcept nogil
    # Rate again, after a further search with the probe.
    cdef void weigh_values(self) noexcept nogil

    cdef void test(self) noexcept nogil
    cdef void leave_near_limits(self) noexcept nogil
    cdef bint is_exact_fit(self) noexcept nogil
    cdef void measure(self, bint with_model) noexcept nogil
    cdef Rating rate_step(self, const double* step, double left) noexcept nogil
    cdef bint is_irregular(self) noexcept nogil
    cdef bint is_too_rough(self) noexcept nogil

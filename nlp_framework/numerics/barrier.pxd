cimport cython

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.numerics.scaled_problem cimport ScaledProblem

cdef extern from * nogil:
    const double LEAST_LEFT "0.01"      # 1 - tau_min: far from the end, a step leaves this share of each slack (8)
    const double LEAST_MU "1e-40"       # an objective that goes to zero would take mu with it, until it underflowed


@cython.final
cdef class BarrierPoint:
    cdef Point point
    cdef double* w              # the variables: x, then the extra ones
    cdef double* slack          # by side: the distance to its limit, which stays positive where w has lost it
    cdef double* z              # by side
    cdef double* y              # by row
    cdef double* h              # by row: what is left of its equation
    cdef double theta           # the sum of |h|
    cdef double cost            # the terms of the barrier function: the objective,
    cdef double distance        # the proximity term, which counts sqrt(mu) times,
    cdef double repulsion       # and the logarithms with their damping, which count mu times

    cdef void swap(self, BarrierPoint other) noexcept nogil
    cdef void assign(self, BarrierPoint other, Barrier barrier) noexcept nogil


@cython.final
cdef class Barrier:
    """Minimise cost(w) - mu sum(log slack) subject to h(w) = 0.

    An extra variable belongs to one row: the value of an inequality, or in an elastic problem the amount by which the
    row is broken upward or downward. A side is one finite bound of one variable.
    """
    cdef Arena arena
    cdef Run run
    cdef ScaledProblem problem
    cdef bint elastic           # the problem of the restoration phase
    cdef int n, m, count, sides
    cdef int plain_count, plain_sides   # those that are not elastic, which come first
    cdef double mu
    cdef BarrierPoint now, trial

    cdef int* row               # by extra variable: its row, and its coefficient there
    cdef double* sign
    cdef double* level          # by row: the value of an equality
    cdef int* variable          # by side
    cdef double* sense          # 1 for a lower bound, and -1 for an upper
    cdef double* limit
    cdef int* closed            # by variable: it is held at a limit, whose side then has a sense of 0
    cdef int* senses            # by side, as they were at first
    cdef double* damping        # by variable: the slope, over mu, that keeps one with a single bound from running off
    cdef double* centre         # by parameter, if elastic: where the restoration began, and the proximity's weight
    cdef double* pull

    # At `now`, by variable: the cost's gradient, and that less the rows' normals.
    cdef double* gradient
    cdef double* reduced
    cdef double* residual       # and less the bounds' multipliers too

    # The step.
    cdef double* dw
    cdef double* ds
    cdef double* dz
    cdef double* dy

    # Call once the problem is scaled.
    cdef void set_limits(self) noexcept nogil
    # Take x and the inequalities' values from now.point, each moved inside its bounds by this share.
    cdef void enter(self, double push) noexcept nogil
    # Take the multipliers of an earlier solution: by constraint with the bounds first, and unscaled.
    cdef void adopt(self, const double* multipliers) noexcept nogil
    # Raise each slack and each z that is too small for mu. The point must then be evaluated and measured again.
    cdef void recentre(self) noexcept nogil
    # Begin the restoration where the other problem stands; and go back to that one.
    cdef void enter_elastic(self, Barrier plain) noexcept nogil
    # Hold at their limits the variables that the rows leave no room. False if there are none.
    cdef bint close_sides(self) noexcept nogil
    cdef void relax(self) noexcept nogil     # meet each row exactly, by its two violations
    cdef void take_from(self, Barrier elastic) noexcept nogil

    cdef void measure(self, BarrierPoint at) noexcept nogil         # all that follows from its point's values
    cdef void linearise(self) noexcept nogil                        # `gradient`, `reduced` and `residual`
    cdef double value(self, BarrierPoint at) noexcept nogil         # of the barrier function
    cdef double slope(self) noexcept nogil                          # of that, along the step
    cdef double gap(self) noexcept nogil                            # the sum of slack * z
    cdef double infeasibility(self) noexcept nogil                  # the largest residual, primal or dual
    cdef double error(self, double mu) noexcept nogil               # E_mu, equation (5)

    # The longest step, up to 1, that leaves this share of each slack; and of each z.
    cdef double primal_reach(self, double share) noexcept nogil
    cdef double dual_reach(self, double share) noexcept nogil
    cdef bint try_step(self, double length) noexcept nogil          # evaluates `trial`
    cdef void step_multipliers(self, double length, double dual_length) noexcept nogil     # sets those of `trial`

    cdef void reset_slacks(self, BarrierPoint at) noexcept nogil
    cdef double unit(self, int j) noexcept nogil
    cdef void add_sides(self, int j, double low, double high) noexcept
    cdef void find_slacks(self, BarrierPoint at) noexcept nogil

cdef double pushed(double value, double low, double high, double unit, double push) noexcept nogil

from nlp_framework.numerics.barrier cimport Barrier
from nlp_framework.numerics.primal_dual cimport PrimalDual

# Each scales the problem, and leaves the barrier at its first iterate with its derivatives.
cdef bint start_cold(Barrier barrier, PrimalDual equations, double mu) noexcept nogil
# From Run.first_multipliers, with no larger a mu than this. False if the start cannot be evaluated where it stands.
cdef bint start_warm(Barrier barrier, PrimalDual equations, double most_mu) noexcept nogil
# After some sides have been closed. False if the point, which has moved a little, cannot be evaluated.
cdef bint start_closed(Barrier barrier, PrimalDual equations) noexcept nogil
# After a restoration, whose end is the barrier's `trial`.
cdef void start_again(Barrier barrier, PrimalDual equations) noexcept nogil

cimport cython

from nlp_framework.core.run cimport Run
from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.numerics.barrier cimport Barrier
from nlp_framework.numerics.low_rank cimport LowRankHessian
from nlp_framework.numerics.scaled_problem cimport ScaledProblem


@cython.final
cdef class PrimalDual:
    """Newton's equations for a barrier problem, with the Hessian shifted until they give a way down."""
    cdef Arena arena
    cdef Run run
    cdef ScaledProblem problem
    cdef AugmentedSystem system
    cdef int n, m
    cdef LowRankHessian secant      # None with the exact Hessian
    cdef Pattern further            # rows B that add B'B to the Hessian: the residuals', or the secant's
    cdef double* hessian
    cdef double* entries
    cdef double* stiffness          # by variable: the sum of z / slack, and for an extra one the shift too
    cdef double* right
    cdef double* solution
    cdef double* targets            # by side: what slack * z is to become
    cdef double shift, last_shift   # delta_w, and its latest value above 0
    cdef double decay               # by which the next first shift is below the last
    cdef bint indefinite            # without it some direction curved down
    cdef double row_shift           # delta_c
    cdef int dependent              # factorisations running that needed it
    cdef double first_threshold
    cdef double roughness           # of a sum of squares: what the last bits of x can add to it

    cdef void begin(self) noexcept nogil
    cdef void forget(self) noexcept nogil                       # what it has learnt about another barrier problem
    cdef void learn(self, Barrier barrier) noexcept nogil       # from the step that led from `trial` to `now`
    # The rows' multipliers that leave the least of the gradient (36). They are left in barrier.dy.
    cdef bint estimate_multipliers(self, Barrier barrier) noexcept nogil
    cdef bint factor(self, Barrier barrier) noexcept nogil
    # Leave in the barrier the step toward `targets` that removes `h` from the rows. A rough one is not refined.
    cdef bint solve(self, Barrier barrier, const double* h, double mu, bint rough) noexcept nogil
    # The decrease that the dual residual is worth, by the factor at hand. Its step is left in `solution`.
    cdef double decrement(self, Barrier barrier) noexcept nogil

    cdef bint load(self, Barrier barrier, bint with_hessian) noexcept nogil
    cdef bint factor_shifted(self, Barrier barrier) noexcept nogil
    cdef bint correct_inertia(self, Barrier barrier) noexcept nogil
    cdef void condense(self, Barrier barrier, const double* slopes, const double* h) noexcept nogil

from nlp_framework.core.domain cimport Domain
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.verdict.feasibility cimport Site

cdef enum Nearness:
    # How near its limit a constraint must be to take a multiplier, in the order in which they are tried.
    TO_ITS_ALLOWANCE, AS_INTERIOR_POINTS_END, TO_ROUNDING, NEARNESSES


cdef class Multipliers:
    cdef Arena arena
    cdef Site site
    cdef Domain domain
    cdef WorkingSet working     # the constraints that are held, and the directions that they leave free
    cdef double* values         # by constraint, bounds first
    cdef int* active            # the side of each that is near a limit
    cdef int* both              # and whether it is near the other too
    cdef int* members           # the constraints that are held
    cdef int count
    cdef double gap             # the sum of |multiplier * slack|: what closing the slacks would gain
    cdef double slopes          # the sum of |multiplier| * reach
    cdef double own_slopes      # and of |multiplier| * terms
    cdef double noise           # what the constraints' errors are worth
    cdef double squared_noise   # the sum of the squares of its terms

    # The multipliers of the right signs that leave the least of the gradient.
    cdef void fit(self, Nearness nearness) noexcept nogil
    # A constraint that carries no weight must not hide the directions that leave it.
    cdef void drop_weightless(self) noexcept nogil
    # Fit those that carry weight to the gradient at the end of Newton's step, which squares their error.
    cdef void refine(self, const double* gradient) noexcept nogil
    cdef int count_near(self, Nearness nearness) noexcept nogil
    cdef inline bint is_equality(self, int i) noexcept nogil      # or as good as one, at the nearness last fitted
    # Whether some active constraint depends on two or more of the members, so that their edges are not all there are.
    cdef bint is_degenerate(self) noexcept nogil

    cdef inline double margin(self, int i, Nearness nearness) noexcept nogil
    cdef void add_up(self) noexcept nogil


cdef class DenseMultipliers(Multipliers):
    cdef QP qp
    cdef double* work

    cdef void fit_to_rows(self) noexcept nogil
    cdef void list_members(self) noexcept nogil

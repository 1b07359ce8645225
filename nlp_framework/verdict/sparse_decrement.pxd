from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.verdict.decrement cimport Decrement
from nlp_framework.verdict.sparse_multipliers cimport SparseMultipliers


cdef class SparseDecrement(Decrement):
    cdef SparseMultipliers fitted
    cdef AugmentedSystem system
    cdef int total
    cdef double* hessian        # the entries of the site's pattern. A sum of squares has 2 J'J besides
    cdef double* metric         # by parameter: more curvature than any direction can lose
    cdef double shift           # that share of the metric is added to the Hessian
    # By constraint.
    cdef double* resistance     # the curvature that stands in for it; infinite for an equality
    cdef int* stops             # the side at which the step is stopped, for one that has no multiplier
    cdef double* moves
    cdef double* ahead          # its multiplier at the end of the step
    cdef double* kept           # those, and the step, of the round that has left the least
    cdef double* kept_step
    cdef double* right
    cdef double* solution
    cdef double* work
    cdef double* image
    cdef double* residual       # the gradient that the members leave

    cdef bint load(self, double noise) noexcept nogil
    cdef int factor(self, double shift) noexcept nogil
    cdef bint make_convex(self) noexcept nogil
    cdef double find_step(self, int* changes) noexcept nogil
    cdef bint solve(self, const double* right, double* out, bint refined) noexcept nogil
    cdef double along(self, const double* direction, double* error) noexcept nogil
    cdef double trim(self, double* direction, double* error) noexcept nogil
    cdef void lean(self, double* direction, int times) noexcept nogil
    cdef void find_weakest(self) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena


cdef class HessianProduct:
    """HessianProduct(run): the Hessian of weight * f - multipliers . c times vectors, with either storage."""
    cdef Run run
    cdef Arena arena
    cdef int way
    cdef bint ready             # what the way needs at x has been computed
    cdef double weight
    cdef double* x
    cdef double* multipliers
    cdef double* entries        # of the sparse Hessian
    cdef double* jacobian       # of the residuals, where that Hessian leaves out 2 J'J
    cdef double* image          # J times the vector
    cdef double* base           # the Lagrangian's gradient at x
    cdef double* moved
    cdef double* slope

    # Choose the Hessian. The multipliers are those of the nonlinear constraints, or NULL. Both are copied.
    cdef void move_to(self, Point point, double weight, const double* multipliers) noexcept nogil
    # False where the result is not finite, and once the run has stopped. `out` must not be `vector`.
    cdef bint multiply(self, const double* vector, double* out) noexcept nogil

    # For the framework.
    cdef bint compute(self, const double* vector, double* out) noexcept nogil
    cdef void equip(self, bint exact) noexcept with gil
    cdef bint by_matrix(self, const double* vector, double* out) noexcept nogil
    cdef bint by_difference(self, const double* vector, double* out) noexcept nogil
    cdef double choose_step(self, const double* vector) noexcept nogil
    cdef bint add_difference(self, const double* vector, double step, double* out) noexcept nogil
    cdef bint gradient_at(self, const double* x, double* out) noexcept nogil

cimport cython

from nlp_framework.linalg.memory cimport Arena


@cython.final
cdef class LowRankHessian:
    """The limited-memory BFGS matrix, for x / units, as stiffness I + sum(b b') - sum(a a')."""
    cdef Arena arena
    cdef int n, memory, kept
    cdef const double* units
    cdef double stiffness
    cdef double* steps          # the pairs, the oldest first, n apart
    cdef double* changes
    cdef double* vectors        # `memory` of b, then as many of a, for x itself. Those not in use are zero
    cdef double* image

    cdef void reset(self) noexcept nogil
    # The gradient has changed by `change` over `step`.
    cdef void update(self, const double* step, const double* change) noexcept nogil
    cdef double multiply(self, int pairs, const double* step, double* out) noexcept nogil
    cdef void unroll(self) noexcept nogil

cimport cython

from nlp_framework.linalg.ldl cimport SymmetricFactor
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch


@cython.final
cdef class AugmentedSystem:
    """[H A'; A 0] plus a diagonal, where A is a stack of blocks, with its factor."""
    cdef Arena arena
    cdef Watch watch
    cdef int n, m, order
    cdef Pattern pattern, hessian
    cdef SymmetricFactor ldl
    cdef double* loaded         # the entries of H and A
    cdef double* entries        # and of the matrix that was last factored

    # Inputs, by unknown: n of x, then one for each row of A.
    cdef double* diagonal
    cdef int* pinned            # its row and column are left out, and it is 0 in every solution
    cdef int pinned_count

    # NULL stands for zeros.
    cdef void load_hessian(self, const double* entries) noexcept nogil
    # The block whose first row is row `first` of A. Each row is multiplied by its weight, unless those are NULL.
    cdef void load_rows(self, int first, Pattern block, const double* entries, const double* weights) noexcept nogil
    # False if an entry is not finite, or the run must stop. The inertia is in `ldl`. A pinned unknown counts there
    # as positive if it is one of x, and else as negative.
    cdef bint factor(self) noexcept nogil
    # Returns the backward error. It clears the pinned components of b.
    cdef double solve(self, double* b, double* x, double tolerance) noexcept nogil
    cdef void leave_out_pinned(self) noexcept nogil

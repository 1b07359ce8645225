cimport cython

from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern

# J'J + S + diag(ridge), without the rows and columns that are pinned.
ctypedef struct NormalMatrix:
    double* jacobian
    double* curvature       # S, or NULL
    double* diagonal        # of J'J + |S|
    double* ridge
    int* pinned


@cython.final
cdef class NormalFactor:
    """The inverse of a NormalMatrix, from a factor of the augmented system."""
    cdef Arena arena
    cdef AugmentedSystem system
    cdef Pattern pattern, hessian
    cdef int n, m
    cdef int worth              # the solves that cost as much as one factorisation
    cdef int count              # of factorisations, since forget()
    cdef int spent              # solves that a new factor would have saved, since this one was made
    cdef bint valid, indefinite, careful, curved
    cdef double softest         # the largest |x|^2 / x'Mx of any solution from a new factor, for columns of length 1
    cdef double alpha, floor, lowest_floor, usual_threshold
    # What was factored. With these units for the parameters, its diagonal is 1.
    cdef double* units
    cdef double* jacobian
    cdef double* curvature
    cdef double* ridge
    cdef double* work

    cdef void forget(self, bint differenced) noexcept nogil
    # False if the run must stop, or the matrix is `indefinite` or not finite.
    cdef bint factor(self, const NormalMatrix* matrix) noexcept nogil
    # x = M^-1 b. A parameter that was pinned in the factor, and is free in `matrix`, goes by its diagonal.
    cdef void solve(self, const NormalMatrix* matrix, const double* b, double* x) noexcept nogil
    # The factor has proved so many times too stiff in some direction. False if the floor can go no lower.
    cdef bint lower_floor(self, double stiffness) noexcept nogil
    # How far another matrix is from this one: 0 if it is the same, and 1 or more if the factor is of no use for it.
    cdef double drift_of_entries(self, const NormalMatrix* matrix) noexcept nogil
    cdef double drift_of_diagonal(self, const NormalMatrix* matrix) noexcept nogil

    cdef void take(self, const NormalMatrix* matrix) noexcept nogil
    cdef void load(self) noexcept nogil

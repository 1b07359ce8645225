from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport WorkingSet
from nlp_framework.verdict.feasibility cimport Site
from nlp_framework.verdict.multipliers cimport Multipliers


cdef class Decrement:
    """What the second-order model of the Lagrangian proposes, along the constraints that are held."""
    cdef Arena arena
    cdef Site site
    cdef Evaluator evaluator
    cdef Multipliers multipliers
    cdef WorkingSet working
    cdef int n
    cdef bint has_matrix        # so that a curvature costs no evaluation

    cdef double* step           # Newton's, over the directions with clear upward curvature
    cdef double decrease        # that it promises: g' H^-1 g / 2
    cdef const double* gradient     # of what a probe measures, along the directions that the model gives
    cdef int free               # the number of directions along the constraints
    cdef double* slopes         # the gradient in the free directions, by sizes
    cdef double* downhill
    cdef double* diagonal       # |H| on the diagonal, for the free parameters; without a matrix, their mean by sizes
    cdef double* weakest        # the direction of least curvature, if all are clear
    cdef double weakest_curvature
    cdef double coupling        # the largest change in the Lagrangian when two parameters move by their sizes
    cdef int flat               # the number of directions found that have no clear upward curvature

    # `noise` is the objective's. False if the run must stop.
    cdef bint compute(self, double noise) noexcept nogil
    # The sum of diagonal * length^2 / 2.
    cdef double stiffness(self, const double* lengths) noexcept nogil

    # Newton's step, less any part that leaves a constraint or closes up to one. Returns its curvature.
    cdef double newton_direction(self, double* direction) noexcept nogil
    # The projected gradient, downhill and about a size long, or zero. Returns its curvature.
    cdef double steepest_descent(self, double* direction) noexcept nogil

    # The rise that the model gives at a trial point, which the bounds may have bent off a line that had this rise.
    cdef double rise_at(self, const double* x, double intended) noexcept nogil

    # For subclasses.
    cdef bint analyse(self, double noise) noexcept nogil
    # d'Hd for the direction with these free coordinates.
    cdef double curvature(self, const double* coordinates) noexcept nogil
    # Flat direction k, the least curved first.
    cdef void flat_direction(self, int k, double* out) noexcept nogil
    # The gradient's part in them all, downhill, for a seed below 0; else their sum with signs in no pattern.
    cdef void flat_combination(self, int seed, double* out) noexcept nogil
    # Newton's step for another gradient, across the flat directions. False if there is none.
    cdef bint correction(self, const double* gradient, double* out) noexcept nogil
    # The gradient that the model gives at the end of Newton's step. False if there is no matrix.
    cdef bint gradient_ahead(self, double* out) noexcept nogil


cdef class DenseDecrement(Decrement):
    cdef double* hessian
    cdef double* reduced        # Z'HZ, scaled by `roots`
    cdef double* vectors        # its Cholesky factor, or its eigenvectors, scaled back
    cdef double* roots
    cdef double* values
    cdef double* first
    cdef double* second
    cdef double* work
    cdef int* order             # of the eigenvalues: the flat ones first

    cdef bint reduce(self, double noise) noexcept nogil
    cdef void solve(self, double* coordinates) noexcept nogil
    cdef void by_factor(self) noexcept nogil
    cdef void by_eigenvectors(self) noexcept nogil

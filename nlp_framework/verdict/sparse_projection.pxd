from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.projection cimport Projection

# One limit of a constraint, or an equality. value - limit + short_by - beyond_by = 0, and the multiplier y lies
# `below` under its upper limit and `above` over its lower one. short_by * below and beyond_by * above go to zero.
ctypedef struct Piece:
    int constraint
    double limit, y, below, above, short_by, beyond_by
    double give, wish       # Newton's equation: d(value) + give * dy = wish
    double dy, d_short, d_beyond


cdef class SparseProjection(Projection):
    cdef Arena arena
    cdef AugmentedSystem system
    cdef int n, count
    cdef double* units
    cdef double* entries
    cdef double* lengths        # by constraint: of its normal, in the units
    cdef int* held              # by constraint: the side at which it is an equality
    cdef bint is_factored       # for the constraints that are held
    cdef double* right
    cdef double* solution
    cdef Piece* pieces
    cdef bint is_soft           # a hard constraint may be broken, at its price

    cdef void apply(self, const double* step, double* values) noexcept nogil
    cdef void pull(self, double* out) noexcept nogil
    cdef bint hold(self, int i, int side) noexcept nogil
    cdef bint solve_held(self) noexcept nogil
    cdef int revise_held(self) noexcept nogil
    cdef bint follow_path(self, double hard) noexcept nogil
    cdef double cut_into_pieces(self, double hard) noexcept nogil
    cdef bint drop_weights(self) noexcept nogil
    cdef void cancel_weights(self) noexcept nogil
    cdef bint factor_pieces(self) noexcept nogil
    cdef double find_direction(self, double target, bint corrects) noexcept nogil
    cdef double gap_after(self, double length) noexcept nogil
    cdef void take_step(self, double length) noexcept nogil
    cdef double worst_violation(self) noexcept nogil

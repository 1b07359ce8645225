from nlp_framework.verdict.multipliers cimport Multipliers
from nlp_framework.verdict.tangent cimport Tangent


cdef class SparseMultipliers(Multipliers):
    cdef Tangent tangent
    cdef double* estimates      # by constraint. `values` has those of the members alone
    cdef double least_product   # of multiplier and slack that counts

    cdef double slack(self, int i, double multiplier) noexcept nogil    # to the limit that its sign points at
    cdef double least_slack(self, int i) noexcept nogil
    cdef double tolerance(self) noexcept nogil
    # Whether a multiplier points at the farther limit, or at none.
    cdef bint is_wrong(self, int i, double multiplier) noexcept nogil
    # Set the rest from `estimates`, after clearing those that are wrong.
    cdef void choose_members(self) noexcept nogil
    # out <- the gradient less the normals times `estimates`
    cdef void find_residual(self, double* out) noexcept nogil
    # Make the tangent keep to the members exactly, and ignore the others.
    cdef bint harden(self) noexcept nogil

from nlp_framework.verdict.multipliers cimport Multipliers
from nlp_framework.verdict.projection cimport Projection
from nlp_framework.verdict.tangent cimport Tangent


cdef class SparseMultipliers(Multipliers):
    cdef Tangent tangent
    cdef Projection projection  # None until it is needed
    cdef double* estimates      # by constraint. `values` has those of the members alone
    cdef double least_product   # of multiplier and slack that counts

    cdef double slack(self, int i, double multiplier) noexcept nogil    # to the limit that its sign points at
    cdef double least_slack(self, int i) noexcept nogil
    cdef double tolerance(self) noexcept nogil
    # Whether a multiplier points at the farther limit, or at none.
    cdef bint is_wrong(self, int i, double multiplier) noexcept nogil
    # What closing every slack would gain, by these multipliers. Those that are wrong do not count.
    cdef double gap_of(self, const double* multipliers) noexcept nogil
    # Set the rest from `estimates`, after clearing those that are wrong.
    cdef void choose_members(self) noexcept nogil
    # out <- the gradient less the normals times these multipliers
    cdef void find_residual(self, const double* multipliers, double* out) noexcept nogil
    cdef bint estimate(self, double least_room) noexcept nogil
    cdef bint has_wrong_signs(self) noexcept nogil
    cdef void project_gradient(self) noexcept nogil
    cdef bint equip(self) noexcept with gil
    # Make the tangent keep to the members exactly, and ignore the others.
    cdef bint harden(self) noexcept nogil

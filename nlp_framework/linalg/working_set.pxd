from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch

cdef enum:
    # The side on which a constraint is held: the sign that its multiplier should have.
    AT_UPPER = -1
    NOT_HELD = 0
    AT_LOWER = 1


cdef class Follower:
    """A matrix kept in a working set's basis, and updated as the basis changes."""
    cdef bint idle      # set while the matrix is a multiple of the identity, which looks the same in any basis

    # Basis vectors k and k + 1 were combined as dense.rotate combines them.
    cdef void turn(self, int k, double c, double s) noexcept nogil
    # The null space lost its last vector, or gained one, and now has `free` of them.
    cdef void shrink(self, int free) noexcept nogil
    cdef void grow(self, int free) noexcept nogil


cdef class WorkingSet:
    """The constraints held as equalities, and a basis whose first `free` vectors span the moves that keep them.

    Constraint j < n is the bound on x[j]; constraint n + i is row i. The basis is orthonormal for x / unit.
    Without rows it is a mere ordering of the parameters, and takes O(n) memory.
    """
    cdef Arena arena
    cdef Follower follower
    cdef Watch watch        # its owner's: once that says stop, the O(n^3) steps return early with nonsense
    cdef int n, m, free
    cdef const double* rows
    cdef double singular    # a normal whose share outside the others' span is below this depends on them
    cdef double* unit
    cdef int* side          # by constraint
    cdef int* member        # by position: from `free` on, the constraint held there
    cdef int* position      # by parameter, without rows
    cdef double* basis      # one vector a row
    cdef double* triangle   # the normals of the members in the basis
    cdef double* work

    cdef void clear(self) noexcept nogil
    cdef void rescale(self, const double* unit) noexcept nogil
    cdef bint add(self, int constraint, int side) noexcept nogil        # False if it depends on the members
    cdef void drop(self, int position) noexcept nogil
    cdef void exchange(self, int position, int target) noexcept nogil

    # The first `count` coordinates of a gradient or a normal; of a step; and the step with such coordinates.
    cdef void reduce(self, const double* gradient, int count, double* out) noexcept nogil
    cdef void coordinates(self, const double* step, double* out) noexcept nogil
    cdef void expand(self, const double* coordinates, int count, double* step) noexcept nogil
    cdef void normal(self, int constraint, double* out) noexcept nogil
    # Z' H Z with leading dimension n. `scratch` holds n numbers.
    cdef void reduce_matrix(self, const double* matrix, double* out, double* scratch) noexcept nogil
    # On positions from `free` on: a gradient's coordinates become multipliers; wanted changes become coordinates.
    cdef void solve_multipliers(self, double* values) noexcept nogil
    cdef void solve_changes(self, double* values) noexcept nogil
    cdef double length(self, int constraint) noexcept nogil             # of its normal, for x / unit

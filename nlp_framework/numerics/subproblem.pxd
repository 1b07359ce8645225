from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.core.stops cimport Stop
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP
from nlp_framework.numerics.patience cimport Patience


cdef class Subproblem:
    """The QP of an SQP method: the constraints linearised at a point."""
    cdef Arena arena
    cdef Run run
    cdef Domain domain
    cdef QP qp
    cdef int n, first, total        # the nonlinear constraints are those from `first` to `total`
    cdef int nudges, active_column
    cdef bint scaled, always_scaled
    cdef Patience patience
    cdef double linear_tolerance
    cdef double deactivation        # LCDEACT: an active inequality stays so until its multiplier is this far wrong
    cdef int* pinned                # by constraint: the side at which it is held for that, during a solve
    cdef double* other_limits       # and the limit that it has on the other side
    cdef double* values             # of all the constraints at the point
    cdef double* magnitudes
    cdef double* sizes
    cdef double* residual           # the gradient of the Lagrangian
    cdef double violation           # the largest, of the nonlinear constraints
    cdef double relative_violation
    cdef double gap                 # sum |multiplier * slack|
    cdef double noise               # the rounding error in the Lagrangian, for functions exact to their last bit

    cdef bint begin(self, Point point, int wanted) noexcept nogil
    cdef void restart(self, Point point) noexcept nogil
    cdef void linearise(self, Point point) noexcept nogil
    cdef void crash(self, double tolerance) noexcept nogil
    cdef int solve(self) noexcept nogil
    cdef bint uses_linear_tolerance(self) noexcept nogil
    cdef void pin_active(self) noexcept nogil
    cdef bint unpin_wrong(self, int outcome) noexcept nogil
    cdef void unpin(self, int i) noexcept nogil
    cdef void relax(self, double share) noexcept nogil
    cdef double reach(self) noexcept nogil
    cdef double violation_at(self, const double* c, const double* weights) noexcept nogil
    cdef double linearised_violation(self, const double* weights) noexcept nogil
    # How far the nonlinear constraints are from a point, by their slopes there and in the working set's units.
    cdef double distance(self, Point point) noexcept nogil
    cdef void place(self, Point point, double length, Point trial) noexcept nogil
    cdef bint nudge(self, Point point, Point spare, int wanted) noexcept nogil
    cdef bint advance(self, Point point, double decrement, Stop at_rounding) noexcept nogil

from nlp_framework.linalg.factor cimport Factor
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.linalg.working_set cimport WorkingSet

cdef enum:
    QP_SOLVED, QP_INFEASIBLE, QP_LIMIT


cdef class QP:
    """Minimise g'p + p'Hp / 2 subject to lower <= (p, rows p) <= upper, for a positive definite H.

    Fill the inputs, give H through `factor`, and call solve(). The working set is kept as the next warm start.
    """
    cdef Arena arena
    cdef WorkingSet working
    cdef Factor factor
    cdef Watch watch            # optional: lets Ctrl-C and time limits end a long solve
    cdef int n, m

    # Inputs. From `lower` on they have n + m entries: bounds, then rows.
    cdef double* gradient
    cdef double* rows
    cdef double* lower
    cdef double* upper
    cdef double* penalty        # where finite, the constraint is elastic: a violation costs this much a unit
    cdef double* tolerance      # a violation that is forgiven if the constraint depends on the working set
    cdef int* wanted            # sides to try first; cleared by solve()
    cdef long long max_iterations

    # Outputs. g + Hp is the sum of multiplier * normal, so a multiplier is positive at a lower bound.
    cdef double* step
    cdef double* multipliers    # if infeasible, weights under which the constraints contradict each other
    cdef double* values         # (p, rows p)
    cdef double curvature       # p'Hp
    cdef long long iterations
    cdef int culprit            # if infeasible, the constraint that could not be met

    cdef double* lengths
    cdef int* forgiven
    cdef double* shifted
    cdef double* u
    cdef double* v
    cdef double* w
    cdef double size

    # Rows from `first_changed` on may differ from those of the last call.
    cdef int solve(self, int first_changed) noexcept nogil
    cdef void restart(self, const double* unit) noexcept nogil      # empty working set, new units, H = I
    cdef void warm_start(self, int first_changed) noexcept nogil
    cdef void minimise_on_working_set(self) noexcept nogil
    cdef const double* shifted_gradient(self) noexcept nogil
    cdef inline bint release_one(self) noexcept nogil
    cdef inline int most_violated(self, int* side, int* direction) noexcept nogil
    cdef bint enter(self, int entering, int side, int direction) noexcept nogil
    cdef inline double limit(self, int constraint, int side, double direction) noexcept nogil

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.verdict.thresholds cimport AT_LIMIT

# A fit as Gauss-Newton sees it, at a point where no constraint is active and the columns are independent.
ctypedef struct LinearFit:
    int n
    Py_ssize_t rows
    const double* x
    const double* start
    const double* origin    # as in Domain
    double* norms           # of the Jacobian's columns. The test overwrites them
    const double* step
    double objective
    double first_objective
    double left             # the decrease that the step promises
    bint differenced

ctypedef struct FitFinding:
    double optimality
    double noise
    double tolerance


cdef class FullRankFit:
    cdef Arena arena
    cdef Domain domain
    cdef double* step
    cdef double* norms
    cdef FitFinding finding

    # Whether the test applies and passes. `source` has the factor of [J r] at the point, or the answer is no.
    cdef bint passes(self, Point point, Evaluator source, const double* start, double first_objective) noexcept nogil
    # After passes(): whether one value bears out the caller's Jacobian.
    cdef bint is_borne_out(self, Point point, const double* factor, Evaluator evaluator) noexcept nogil
    cdef bint is_interior(self, Point point, const double* entries) noexcept nogil

cdef bint is_at_minimum(const LinearFit* fit, FitFinding* finding) noexcept nogil

cdef inline bint is_inside(double value, double low, double high, double reach) noexcept nogil:
    return min(value - low, high - value) > AT_LIMIT * reach

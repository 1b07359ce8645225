cimport cython

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena

cdef enum:
    NEVER, IF_HUGE, IF_LOPSIDED, ALWAYS     # when each parameter is measured by its size


@cython.final
cdef class ScaledProblem:
    """The objective and the rows, linear and nonlinear alike, each times its factor."""
    cdef Arena arena
    cdef Run run
    cdef Domain domain
    cdef int n, m
    cdef double objective       # the objective's factor
    cdef double* weights        # by row
    cdef double* units          # by parameter: 1, or its size
    cdef double* sizes          # |x|, but no less than a share of the scale
    cdef double* work

    cdef void choose_units(self, int scaling) noexcept nogil
    # From the derivatives at the start.
    cdef void choose_factors(self, Point point) noexcept nogil
    cdef void row_values(self, Point point, double* out) noexcept nogil
    # out <- out - A'y
    cdef void subtract_normals(self, Point point, const double* y, double* out) noexcept nogil
    # The nonlinear constraints' multipliers, for rows without their factors.
    cdef const double* plain_multipliers(self, const double* y) noexcept nogil
    # Whether no row is violated by more than this share of what the verdict allows, or than its rounding.
    cdef bint is_feasible(self, Point point, double share) noexcept nogil
    # The sum of the rows' rounding errors; and in *worth, their effect on the Lagrangian.
    cdef double rounding(self, Point point, const double* y, double* worth) noexcept nogil

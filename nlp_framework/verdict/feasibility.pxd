cimport cython

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.linalg.augmented cimport AugmentedSystem
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.verdict.projection cimport Projection
from nlp_framework.verdict.thresholds cimport NOISE_FACTOR

cpdef enum Algebra:
    # How the verdict does its linear algebra. With a sparse factor its model has the Hessian; or for a sum of squares
    # only J'J; or only products with the Hessian.
    DENSE, SPARSE_NEWTON, SPARSE_GAUSS_NEWTON, SPARSE_LANCZOS


@cython.final
cdef class Site:
    """A point, measured: the size of each parameter, the terms of each constraint, the noise, and the violation."""
    cdef Arena arena
    cdef Domain domain
    cdef Evaluator evaluator
    cdef int n
    cdef Algebra algebra
    cdef bint is_sparse
    cdef Pattern hessian        # of a sparse site's model, or None
    cdef Pattern residuals      # of their Jacobian, where the model has that; else it has no rows
    cdef double* jacobian       # its entries
    cdef double* columns        # the lengths of its columns, or of those of the dense factor
    cdef bint has_columns
    cdef Point point, start, spare
    cdef bint knows_start       # `start` has its derivatives
    cdef double first_objective
    cdef bint defined, derived  # the point's values are finite; its derivatives too
    cdef double* scale          # by parameter: |start|, or its column's
    cdef double* longest        # what values have left of a column's scale; infinite if they were not asked
    cdef double* sizes          # |x|, but no less than a share of the scale
    cdef double* noise          # the error of the objective, then of each nonlinear constraint
    # By constraint, bounds first.
    cdef double* values
    cdef double* terms
    cdef double* reach          # how far it moves when each parameter moves by its size
    cdef double violation       # the largest; NaN if a constraint is undefined
    cdef int worst              # the constraint that is most violated for its terms, or -1 if the point is feasible
    cdef int strained           # a linear row with terms so large that their rounding could hide a violation, or -1

    # `first_objective` is the value at `start`, or NaN if that was never evaluated: then it will not be now.
    cdef void begin(self, const double* start, double first_objective, bint may_evaluate) noexcept nogil
    cdef void begin_as(self, Site other) noexcept nogil
    cdef void visit(self, const double* x) noexcept nogil
    # Measure a point without evaluating anything.
    cdef void recall(self, Point point, bint derived) noexcept nogil
    # The same for a point nearby that has its derivatives. A callable's noise is taken to be the same there.
    cdef void move(self, Point point) noexcept nogil
    cdef double progress(self) noexcept nogil
    # Whether some parameter has gone further from its scale than any retracing could follow. On flat ground, a
    # drift is enough.
    cdef bint has_run_away(self, bint flat) noexcept nogil
    # The largest component of a direction, in sizes.
    cdef double length(self, const double* direction) noexcept nogil

    cdef AugmentedSystem new_system(self)
    # Onto the bounds and so many rows: the linear ones, or all.
    cdef Projection new_projection(self, int rows)

    cdef int find_patterns(self) except -1
    cdef void measure_columns(self) noexcept nogil
    cdef void try_scales(self) noexcept nogil
    cdef void find_sizes(self) noexcept nogil
    cdef void narrow_scales(self) noexcept nogil
    cdef void measure_rows(self, bint may_evaluate) noexcept nogil
    cdef bint is_strained(self, int i) noexcept nogil
    cdef bint is_met(self, int i, double amount, bint may_evaluate) noexcept nogil
    cdef bint is_met_nearby(self, int i, double limit) noexcept nogil

    cdef inline double row_noise(self, int i) noexcept nogil:
        i -= self.n + self.domain.linear
        return NOISE_FACTOR * self.noise[1 + i] if i >= 0 else 0

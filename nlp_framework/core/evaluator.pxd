from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern
from nlp_framework.linalg.watch cimport Watch

ctypedef struct Counts:
    long long function
    long long gradient
    long long hessian

cdef enum:
    # What a caller will ask for, so that it can be compiled and allocated beforehand.
    GRADIENT = 1
    FACTOR = 2
    HESSIAN = 4
    RESIDUALS = 8
    SPARSE_JACOBIAN = 16    # of the residuals
    SPARSE_HESSIAN = 32

cdef enum:
    # What a solver can ask about a point. One evaluation answers each question once.
    ASKED_OBJECTIVE = 1
    ASKED_RESIDUALS = 2
    ASKED_CONSTRAINTS = 4


cdef class Observer:
    # Told of each point at which the objective and the constraints were computed, after it was counted.
    cdef void see(self, const double* x, double objective, const double* constraints) noexcept nogil


cdef class Evaluator:
    cdef Arena arena
    cdef Watch watch
    cdef int n, nonlinear, threads, prepared
    cdef Py_ssize_t residual_count      # 0 unless the objective is a sum of squares; -1 until a callable shows it
    cdef Py_ssize_t row_count           # of data, which threads can share
    cdef bint exact_hessian, differenced, calls_python
    cdef bint is_random                 # values are drawn afresh, so a question that is repeated is evaluated again
    cdef bint has_switches              # of abs, min, max or where, in formulas. Only a twin knows
    cdef double hessian_error           # relative
    cdef double* noise                  # of the objective, then of each nonlinear constraint; 0 until measured
    cdef Evaluator twin
    cdef Observer observer              # or None
    cdef double cost                    # of one evaluation, roughly, in arithmetic operations
    cdef const double* lower
    cdef const double* upper

    # The patterns never change, and a twin has the same objects.
    cdef Pattern pattern                # of the nonlinear constraints' Jacobian
    cdef Pattern residual_pattern       # once SPARSE_JACOBIAN is prepared
    cdef Pattern hessian_pattern        # the lower triangle, once SPARSE_HESSIAN is; None if it would be too large
    cdef bint omits_squares             # the sparse Hessian of a sum of squares leaves out 2 J'J, which may be dense
    cdef double* square                 # a dense Hessian, for an evaluator that has no sparse one of its own

    cdef Counts counts
    cdef long long budget               # of function evaluations
    cdef bint exhausted

    # Values at two points: the latest, and the best before it. `slot` is the one last asked for.
    cdef int slot
    cdef bint known[2]
    cdef int asked[2]
    cdef double* at[2]
    cdef double objective[2]
    cdef double* constraints[2]
    # First derivatives at one point. `factor` is the triangular factor of [J r], of order n + 1.
    cdef int derived, derived_asked
    cdef double* derived_at
    cdef double* gradient
    cdef double* entries                # of the nonlinear constraints' Jacobian
    cdef double* factor
    cdef bint hessian_known
    cdef double* hessian_at

    # Each returns False if the run must stop or the result is not finite.
    cdef bint values(self, const double* x) noexcept nogil
    cdef bint derivatives(self, const double* x, int wanted) noexcept nogil
    # Of weight * objective - multipliers . nonlinear constraints. `multipliers` may be NULL.
    cdef bint hessian(self, const double* x, double weight, const double* multipliers, double* out) noexcept nogil
    # The same, as the entries of hessian_pattern.
    cdef bint sparse_hessian(self, const double* x, double weight, const double* multipliers,
                             double* out) noexcept nogil
    # The residuals, and the entries of residual_pattern. Either may be NULL.
    cdef bint sparse_residuals(self, const double* x, double* residuals, double* entries) noexcept nogil
    # values() and derivatives() for a solver's own questions, which a random problem never answers from memory.
    cdef bint ask_values(self, const double* x, int question) noexcept nogil
    cdef bint ask_derivatives(self, const double* x, int question) noexcept nogil
    # The same, into a point. The values are written even if they are not finite.
    cdef bint fill_values(self, Point point) noexcept nogil
    cdef bint fill_derivatives(self, Point point, int wanted) noexcept nogil
    # What is known at x already, at no cost.
    cdef inline bint recall_derivatives(self, Point point) noexcept nogil
    cdef const double* factor_at(self, const double* x) noexcept nogil
    cdef void count(self, Counts counts) noexcept nogil
    cdef inline bint spend(self) noexcept nogil
    cdef inline bint prepare(self, int wanted) noexcept nogil
    cdef void begin(self, const double* start) noexcept nogil
    cdef int allocate(self, int n, Py_ssize_t residual_count, Pattern pattern, Watch watch) except -1
    cdef bint count_hessian(self, const double* x, int wanted) noexcept nogil

    # Take the data or the callables of another problem of the same shape; with None, let go of them.
    cdef int adopt(self, object problem) except -1

    # For subclasses.
    cdef int set_up(self, int wanted) except -1
    cdef void compute_values(self, const double* x) noexcept nogil
    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil
    cdef void compute_hessian(self, const double* x, double weight, const double* multipliers,
                              double* out) noexcept nogil
    # After values(x), and after derivatives(x): the residuals, and their Jacobian by rows.
    cdef void copy_residuals(self, const double* x, double* out) noexcept nogil
    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil
    # By default the sparse forms are the dense ones, with full patterns. A subclass that knows better sets the
    # patterns in set_up(), and overrides these.
    cdef int fill_patterns(self, int wanted) except -1
    cdef void copy_sparse_jacobian(self, const double* x, double* out) noexcept nogil
    cdef void compute_sparse_hessian(self, const double* x, double weight, const double* multipliers,
                                     double* out) noexcept nogil
    # The whole Hessian times a vector, where that is exact and needs no matrix. False if there is no such way.
    cdef bint compute_product(self, const double* x, double weight, const double* multipliers,
                              const double* direction, double* out) noexcept nogil
    # An evaluator of the same functions that shares only the watch, and follows this one to other data.
    cdef Evaluator make_twin(self)
    cdef void measure_noise(self, const double* x) noexcept nogil
    # Measure the noise, and take the steps of differences from it. False if that changes nothing that matters.
    cdef bint calibrate(self, const double* x) noexcept nogil
    # The switches near zero that count, given the active nonlinear constraints; and this problem with them held.
    cdef list switches_near(self, const double* x, const double* sizes, double nearness, const int* active)
    cdef Evaluator holding(self, list switches)
    # Round each kink off, over a share of the distance that its switch has at x or at the start. 0 restores them.
    cdef int measure_switches(self, const double* x, const double* start, const double* sizes) except -1
    cdef int smooth(self, double share) except -1
    # Until begin(), take differences of the gradient in place of the caller's Hessian. False if that is no change.
    cdef bint distrust_hessian(self) noexcept nogil
    # Go from forward to central differences. False if there is nothing to gain.
    cdef bint sharpen(self) noexcept nogil

    cdef inline bint halted(self) noexcept nogil:
        return self.exhausted or self.watch.expired or self.watch.broken

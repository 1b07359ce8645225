from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.linalg.dense cimport StreamingQR
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.problem.colours cimport ColouredDifferences
from nlp_framework.problem.noise cimport NoiseTable


cdef class CallableEvaluator(Evaluator):
    cdef list parts
    cdef object layout          # or None, if every derivative is dense
    cdef dict answers           # that the callables have given before the solve: see Survey
    cdef dict shared            # with the twin
    cdef tuple undefined_on, also_undefined_on
    cdef bint calling, has_hessians
    cdef int solves             # that have begun
    cdef NoiseTable table
    cdef double* start
    cdef double* spare          # all the parts' outputs, at a point that is not kept
    cdef double residual_noise  # the root of the residuals' mean square noise
    cdef double calibrated_at   # the objective there, or NaN
    cdef Arena sized            # what depends on the number of residuals
    cdef ColouredDifferences missing
    cdef StreamingQR qr
    cdef Py_ssize_t leading     # the outputs of the first part
    cdef Py_ssize_t leading_entries
    cdef double* outputs[2]     # for each slot: all the parts' outputs
    cdef double* slopes         # their derivatives, part after part
    cdef double* missing_base
    cdef double* missing_slopes
    cdef double* weights
    cdef double* moved
    cdef double* before
    cdef double* after
    cdef double* term           # one part's Hessian

    cdef Py_ssize_t entries_of(self, Py_ssize_t k, Py_ssize_t rows) except -1
    cdef int size_up(self, Py_ssize_t leading) except -1
    cdef int count_residuals(self) except -1
    cdef int read_table(self, const double* x) except -1
    cdef bint choose_steps(self, const double* x) except -1
    cdef object call(self, object function, const double* x, weights=*)
    cdef int call_values(self, const double* x, double* out, bint only_missing) except -1
    cdef double objective_of(self, const double* outputs) noexcept nogil
    cdef void show(self, const double* x, const double* outputs) noexcept nogil
    cdef int call_derivatives(self, const double* x) except -1
    cdef int call_hessians(self, const double* x, double weight, const double* multipliers, double* out) except -1
    # The weights of the outputs in the Lagrangian's gradient, after derivatives(x).
    cdef bint weigh(self, const double* x, double weight, const double* multipliers) noexcept nogil
    cdef double outer_step(self, const double* x, int j) noexcept nogil
    cdef void difference_gradient(self, const double* x, double weight, const double* multipliers,
                                  double* out) noexcept nogil
    cdef bint difference_column(self, const double* x, int j, double* out) noexcept nogil

    # What depends on how the slopes are stored.
    cdef int call_slopes(self, const double* x, Py_ssize_t k, Py_ssize_t rows, double* out) except -1
    cdef void fold_rows(self, const double* residuals) noexcept nogil
    cdef void add_rows(self, const double* residuals, double* out) noexcept nogil       # 2 J'r
    cdef void add_squares(self, double weight, double* out) noexcept nogil              # 2 weight J'J
    cdef void weighted_gradient(self, double* out) noexcept nogil


cdef bint is_undefined(object value) noexcept

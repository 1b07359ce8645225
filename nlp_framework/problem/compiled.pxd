from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.expressions.formulas cimport SparseTape
from nlp_framework.expressions.machine cimport Machine
from nlp_framework.expressions.rounding cimport Walk
from nlp_framework.expressions.sweep cimport Sweep
from nlp_framework.expressions.switches cimport Switches
from nlp_framework.linalg.dense cimport StreamingQR
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern

cdef enum:
    PRODUCTS = 1 << 16      # beside what a caller can prepare: the tapes of compute_product()


cdef class CompiledEvaluator(Evaluator):
    cdef object written, formulas, block    # the problem's formulas; those in use, which may be smoothed
    cdef Walk scalar_walk, row_walk
    cdef Switches switches
    cdef dict widths
    cdef Arena for_hessians
    cdef bint squared
    cdef Sweep rows, row_hessian
    cdef SparseTape scalar_tape, residual_tape, hessian_tape, row_hessian_tape
    cdef Machine scalars, residuals, scalar_hessian
    cdef StreamingQR qr
    cdef double* inputs
    cdef double* sums                       # the entries of the rows' Hessian
    cdef SparseTape curvature_tape
    cdef Machine curvature
    cdef Arena for_places
    # By derivative of a tape, its place in the pattern.
    cdef int* places
    cdef int* residual_places
    cdef int* hessian_places
    cdef double* weighted
    cdef SparseTape product_tape, row_product_tape
    cdef Machine scalar_product
    cdef Sweep row_product
    cdef double* product_inputs

    # Fit other data of the same length, laid out as Machine.bind wants them.
    cdef void rebind(self, const double* const* columns) noexcept nogil
    cdef const double** columns(self) noexcept nogil
    cdef int load(self, object formulas, const double** columns) except -1
    cdef int* locate(self, SparseTape tape, Pattern pattern, int first_row) except NULL
    cdef CompiledEvaluator for_checking(self, object formulas)
    cdef void add_hessian(self, SparseTape tape, bint over_rows, double weight, double* out) noexcept nogil

from nlp_framework.core.run cimport Method, Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.problem.gram_evaluator cimport GramEvaluator


cdef class Sample:
    cdef Arena arena
    cdef Run whole, run         # on all the rows, and on the sample
    cdef GramEvaluator evaluator
    cdef Method method
    cdef int rows, width
    cdef double** columns
    cdef double* norms          # of the Jacobian's columns at the sample's minimum
    cdef double* fourths
    cdef double* errors         # the standard errors there
    cdef double* probe

    # Fit the sample, and charge the whole run for it. The minimum, or NULL if it is no guide to that of all the rows.
    cdef const double* fit(self, const double* start) noexcept nogil
    # Whether this factor of all the rows' Jacobian, which may be NULL, is as the sample foretold.
    cdef bint is_borne_out(self, const double* factor) noexcept nogil

    cdef void draw(self) noexcept nogil
    cdef bint has_support(self, const double* x) noexcept nogil
    cdef bint is_steady(self, const double* x, double objective) noexcept nogil
    cdef bint agrees(self, const double* factor, Py_ssize_t rows) noexcept nogil

# The rows of the sample that suits so many, or 0 if a sample would not pay.
cdef int sample_size(Py_ssize_t rows) noexcept

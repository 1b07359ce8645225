from nlp_framework.problem.compiled cimport CompiledEvaluator


cdef class GramEvaluator(CompiledEvaluator):
    cdef bint allowed
    cdef bint steers        # it is allowed, and the last Jacobian was well enough conditioned
    cdef bint holds_gram    # at `derived_at`
    cdef bint from_gram     # and so is the factor
    cdef double* gram
    cdef double* work

    cdef void allow_gram(self) noexcept nogil
    # Afterwards the factor that is at hand is accurate enough for a verdict and a covariance.
    cdef void forbid_gram(self) noexcept nogil

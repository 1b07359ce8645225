from nlp_framework.linalg.ridged cimport RidgedCholesky
from nlp_framework.numerics.model cimport Model


cdef class NewtonModel(Model):
    """The second-order Taylor model."""
    cdef double* hessian
    cdef double* incoming
    cdef double* reduced        # Z'HZ: `hessian` itself where Z is the identity, and else `projected`
    cdef double* projected
    cdef RidgedCholesky factor
    cdef double factored        # the ridge that `factor` is for, or NaN
    cdef double* z
    cdef double* work
    cdef bint definite
    cdef double multiplier      # the last one found, from which the next search starts

    cdef double largest_diagonal(self) noexcept nogil
    cdef bint factorise(self, double ridge, double relative) noexcept nogil
    cdef double weakest_direction(self) noexcept nogil

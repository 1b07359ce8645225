from nlp_framework.linalg.dense cimport StreamingQR
from nlp_framework.numerics.model cimport Model


cdef class GaussNewtonModel(Model):
    """|J s + r|^2, from the triangular factor of [J r]. A ridge here is the damping factor of Levenberg."""
    cdef StreamingQR qr
    cdef bint shortest              # where J is singular, the shortest step rather than a basic one
    cdef int rank
    cdef double damping             # the last one found, from which the next search starts
    cdef double* full               # the factor of [J r]
    cdef double* r                  # the factor of [J Z r]
    cdef double* damped
    cdef double* norms
    cdef double* work
    cdef double* spare
    cdef int* order

    cdef void solve_singular(self) noexcept nogil
    cdef int pivoted_factor(self, double* columns, double* right) noexcept nogil
    cdef double shrinkage(self, const double* factor, double length) noexcept nogil

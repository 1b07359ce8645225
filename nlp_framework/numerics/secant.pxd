from nlp_framework.core.point cimport Point
from nlp_framework.linalg.factor cimport Factor
from nlp_framework.numerics.model cimport Model
from nlp_framework.numerics.updates cimport Inverse


cdef class SecantModel(Model):
    """A quasi-Newton model."""
    cdef Factor factor          # for dbfgs and ddfp
    cdef Inverse inverse        # for bfgs and dfp
    cdef bint dfp, fresh, scale_first
    cdef long long restart_every, age
    cdef double restart_objective
    cdef double* s
    cdef double* y
    cdef double* work
    cdef double* rows

    cdef bint is_in_doubt(self, Point point) noexcept nogil
    cdef void restart(self, Point point) noexcept nogil
    cdef void reset(self, double value) noexcept nogil
    cdef void follow_diagonal(self, Point point) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run as CompiledRun


cdef class Run(CompiledRun):
    cdef bint closed
    cdef Point scratch
    cdef dict extra_columns
    cdef dict templates         # of its sparse matrices
    cdef object product
    cdef tuple product_at       # the point, the weight and the multipliers

    cdef double* accept(self, object x) except NULL
    cdef int check_running(self) except -1
    cdef int values_at(self, object x, int question) except -1
    cdef int derivatives_at(self, object x, int question) except -1
    cdef bint is_nearly_feasible(self, Point point) noexcept
    cdef bint take_iterate(self, object x, dict columns, bint with_rules) except -1

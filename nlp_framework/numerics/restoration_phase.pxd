cimport cython

from nlp_framework.numerics.barrier cimport Barrier
from nlp_framework.numerics.barrier_update cimport BarrierUpdate
from nlp_framework.numerics.filter_search cimport FilterSearch


@cython.final
cdef class RestorationPhase:
    cdef FilterSearch regular
    cdef Barrier barrier
    cdef FilterSearch steps
    cdef BarrierUpdate update

    cdef void begin(self) noexcept nogil
    # False once the violation is as low as it will get from here. The regular barrier's `trial` follows the iterate.
    cdef bint step(self) noexcept nogil
    cdef bint search(self) noexcept nogil

from nlp_framework.core.run cimport Run
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.qp cimport QP


cdef class Interior:
    cdef Arena arena
    cdef Run run
    cdef QP qp
    cdef double* base
    cdef double* margins
    cdef double* total

    # Move run.x0, which meets the linear constraints, a little way off its bounds and still within them.
    cdef bint enter(self) noexcept nogil
    cdef bint allocate(self) noexcept with gil
    cdef bint push(self, int only) noexcept nogil

from nlp_framework.verdict.decrement cimport Decrement


cdef class LanczosDecrement(Decrement):
    cdef double* residual
    cdef double* direction
    cdef double* image
    cdef double* solution
    cdef double* x
    cdef double least, largest      # of the curvatures met, each over its direction's squared length

    cdef bint product(self, const double* direction, double* out) noexcept nogil
    cdef void bend(self, int i, double length, double* out) noexcept nogil
    cdef double step_along(self, double square) noexcept nogil
    cdef double turn(self, double length, double square) noexcept nogil
    cdef void find_step(self, double noise) noexcept nogil
    cdef void find_weakest(self) noexcept nogil

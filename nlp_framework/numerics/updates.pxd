from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport Follower


cdef class Inverse(Follower):
    """The inverse of the reduced Hessian, following a working set as in Goldfarb's method."""
    cdef Arena arena
    cdef int n, free
    cdef double first       # the diagonal that a new direction starts with
    cdef double* w
    cdef double* work

    cdef void reset(self, int free, double value) noexcept nogil
    # False, with nothing changed, unless y's > 0.
    cdef bint update(self, bint dfp, const double* s, const double* y) noexcept nogil

# R <- the factor of the BFGS or DFP update of R'R. If y's < least * s'Hs, y is first damped as Powell does.
# Destroys y; `work` holds 3n numbers. False if nothing could be learnt.
cdef bint update_dual(int n, double* r, bint dfp, const double* s, double* y, double least, double* work) noexcept nogil

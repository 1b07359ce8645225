from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch


cdef class RidgedCholesky:
    """The factor R of a matrix with a ridge. The matrices have rows `ld` apart, and an order of `ld` at most."""
    cdef Arena arena
    cdef int n, ld
    cdef double* r

    # From the upper triangle, once each diagonal entry has gained `ridge`, and `relative` times its magnitude.
    # Returns n, or the index of the first pivot that is not positive; less than n if the watch says stop.
    cdef int factorise(self, int n, const double* matrix, double ridge, double relative, Watch watch) noexcept nogil
    cdef double diagonal(self, int k) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil        # x <- R'^-1 x
    cdef void backward(self, double* x) noexcept nogil       # x <- R^-1 x
    # x <- R'^-1 e, with each entry of e chosen from 1 and -1 to make x grow, as in LINPACK's estimate.
    cdef void forward_growing(self, double* x) noexcept nogil

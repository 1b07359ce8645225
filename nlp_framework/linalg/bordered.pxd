from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch


cdef class BorderedCholesky:
    """Cholesky factors of large matrices, up to a given order."""
    cdef Arena arena
    cdef const void* tiles
    cdef double* packed
    cdef double* inverse

    # The factor of the upper triangle, once each diagonal entry has gained `ridge` and `relative` times its magnitude.
    # `factor` may be `matrix`. Returns n, or the first pivot that is not positive; less than n if the watch says stop.
    cdef int factorise(self, int n, const double* matrix, double ridge, double relative, double* factor, int ld,
                       Watch watch) noexcept nogil

# None where watched_cholesky is the faster.
cdef BorderedCholesky bordered_cholesky(int order)

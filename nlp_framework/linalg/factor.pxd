from nlp_framework.linalg.dense cimport StreamingQR
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.working_set cimport Follower, WorkingSet


cdef class Factor(Follower):
    """R with R'R = H in a working set's basis. Its leading block is the Cholesky factor of the reduced Hessian."""
    cdef Arena arena
    cdef StreamingQR qr
    cdef int n
    cdef double* r
    cdef double* work

    # H <- value^2 * I, for x / unit.
    cdef void reset(self, double value) noexcept nogil
    # H <- M'M for the first n columns of n rows, `ld` apart, given for x itself. With `triangular`, M is upper.
    cdef void load(self, WorkingSet working, const double* rows, int ld, bint triangular) noexcept nogil
    # Such an M, n by n.
    cdef void export(self, WorkingSet working, double* rows) noexcept nogil
    # The ratio of the largest diagonal element of the leading block to the smallest.
    cdef double spread(self, int count) noexcept nogil

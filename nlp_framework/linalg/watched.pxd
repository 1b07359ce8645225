# The O(n^3) routines of dense.pxd, for a run that may be stopped. Up to order 1,000 they are those routines.

from nlp_framework.linalg.watch cimport Watch

# Once the watch says stop, it returns less than n.
cdef int watched_cholesky(int n, double* a, int ld, Watch watch) noexcept nogil
# The values are NaN if the watch says stop. `work` holds watched_eigen_work(n) numbers.
cdef void watched_eigen(int n, double* a, int ld, double* values, double* work, Watch watch) noexcept nogil
cdef Py_ssize_t watched_eigen_work(int n) noexcept nogil

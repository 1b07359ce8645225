from nlp_framework.linalg.watch cimport Watch

# The diagonal becomes the eigenvalues, in no order, and the rows of `vectors`, n apart, the eigenvectors. The entries
# are of the order of 1 at most, and LAPACK is loaded. False if the watch says stop, or LAPACK fails.
cdef bint tridiagonal_eigen(int n, double* diagonal, double* off_diagonal, double* vectors, double* work,
                            Watch watch) noexcept nogil
cdef Py_ssize_t tridiagonal_work(int n) noexcept nogil

# For the upper triangular factor of [J r], of order n + 1. Those named small do nothing unless 0 < n <= SMALL.

cdef extern from "nlp_framework/linalg/small_fit.h" nogil:
    enum:
        SMALL

    # Cholesky's factor of a packed Gram matrix. A row whose pivot is not positive becomes zero.
    void eliminate(int n, const double* gram, double* r)
    # Copy the triangle, and add up the squares in each column of J.
    void small_copy_with_squares(int n, const double* r, double* out, double* squares)
    # Copy the first n rows, with each column of J times its unit.
    void small_scale_columns(int n, const double* r, const double* units, double* out)
    # The first n rows of the factor with `root` times the identity beneath J. Nothing guards against overflow.
    void small_fold_ridge(int n, const double* r, int ld, double root, double* out)

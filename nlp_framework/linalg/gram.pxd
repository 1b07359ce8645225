# The factor of [J r] from its Gram matrix, which costs a third of a QR and squares the condition number.

cdef extern from * nogil:
    # The least share of a column's square that must lie outside the span of the columns before it. A step then keeps
    # some six digits, and the answer keeps them all, since it is set by J'r = 0.
    const double STEERING_SHARE "1e-8"
    # The largest variance inflation factor at which a covariance from the Gram matrix keeps nine digits.
    const double MOST_INFLATION "1e7"
    # Beyond these norms, a product of a few columns may leave the range of a double.
    const double LEAST_NORM "1e-60"
    const double LARGEST_NORM "1e60"

# `gram` is packed as in lanes.pxd, for one lane. `factor` is upper triangular, of order n + 1. A column of zeros is
# left out, as that of a fixed parameter must be. False if the matrix is too ill-conditioned to steer by.
cdef bint factor_gram(int n, const double* gram, double* factor) noexcept nogil
# Whether the same would succeed for the matrix that has this factor.
cdef bint can_steer(int n, const double* factor) noexcept nogil
# The diagonal of (J'J)^-1, with 0 for a column that is left out. `work` holds n numbers.
cdef void variances(int n, const double* factor, double* work, double* out) noexcept nogil
# The largest variance inflation factor. `work` holds 2 n numbers.
cdef double inflation(int n, const double* factor, double* work) noexcept nogil

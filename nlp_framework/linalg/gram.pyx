"""The factor of [J r] from its Gram matrix, and the tests of whether that is accurate enough."""

from nlp_framework.linalg.dense cimport axpy, fill
from nlp_framework.linalg.lanes cimport pair
from nlp_framework.linalg.small_fit cimport eliminate


cdef inline bint is_independent(double pivot, double square) noexcept nogil:
    return LEAST_NORM * LEAST_NORM < square < LARGEST_NORM * LARGEST_NORM and pivot > STEERING_SHARE * square


cdef inline double column_square(int n, const double* factor, int j) noexcept nogil:
    cdef double square = 0
    cdef int i
    for i in range(j + 1):
        square += factor[i * (n + 1) + j] * factor[i * (n + 1) + j]
    return square


cdef bint is_zero(int n, const double* gram, int j) noexcept nogil:
    """Whether a column is, and not just its square by underflow."""
    cdef int i
    for i in range(n + 1):
        if gram[pair(max(i, j), min(i, j))] != 0:
            return False
    return True


cdef bint factor_gram(int n, const double* gram, double* factor) noexcept nogil:
    cdef int j
    cdef double pivot
    eliminate(n, gram, factor)
    for j in range(n + 1):
        pivot = factor[j * (n + 2)] ** 2 if j < n else gram[pair(n, n)]     # the residuals may depend on the rest
        if not (is_independent(pivot, gram[pair(j, j)]) or is_zero(n, gram, j)):
            return False
    return True


cdef bint can_steer(int n, const double* factor) noexcept nogil:
    cdef int j
    for j in range(n):
        if not is_independent(factor[j * (n + 2)] * factor[j * (n + 2)], column_square(n, factor, j)):
            return False
    return True


cdef void variances(int n, const double* factor, double* work, double* out) noexcept nogil:
    cdef int i, j, ld = n + 1
    for j in range(n):
        fill(n, 0, work)
        work[j], out[j] = 1, 0
        for i in range(j, n):
            if factor[i * ld + i] != 0:
                work[i] /= factor[i * ld + i]
                out[j] += work[i] * work[i]
                axpy(n - 1 - i, -work[i], factor + i * ld + i + 1, work + i + 1)


cdef double inflation(int n, const double* factor, double* work) noexcept nogil:
    cdef int j
    cdef double largest = 1
    variances(n, factor, work + n, work)
    for j in range(n):
        largest = max(largest, work[j] * column_square(n, factor, j))
    return largest

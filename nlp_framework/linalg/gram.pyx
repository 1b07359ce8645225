"""The factor of [J r] from its Gram matrix, and the tests of whether that is accurate enough."""

from libc.math cimport sqrt

from nlp_framework.linalg.dense cimport axpy, fill, max_abs
from nlp_framework.linalg.lanes cimport pair


cdef inline bint is_independent(double pivot, double square) noexcept nogil:
    return LEAST_NORM * LEAST_NORM < square < LARGEST_NORM * LARGEST_NORM and pivot > STEERING_SHARE * square


cdef inline double column_square(int n, const double* factor, int j) noexcept nogil:
    cdef double square = 0
    cdef int i
    for i in range(j + 1):
        square += factor[i * (n + 1) + j] * factor[i * (n + 1) + j]
    return square


cdef bint factor_gram(int n, const double* gram, double* factor) noexcept nogil:
    """Each row is eliminated before its root is taken, so that no later row waits for that."""
    cdef int i, j, k, ld = n + 1
    cdef double pivot, inverse, share, root
    cdef double* row
    for j in range(n + 1):
        for i in range(j, n + 1):
            factor[j * ld + i] = gram[pair(i, j)]
    for j in range(n):
        row, pivot = factor + j * ld, factor[j * ld + j]
        if gram[pair(j, j)] == 0 and max_abs(ld - j, row + j) == 0:     # and not by underflow
            continue
        if not is_independent(pivot, gram[pair(j, j)]):
            return False
        inverse = 1 / pivot
        for k in range(j + 1, n + 1):
            share = row[k] * inverse
            for i in range(k, n + 1):
                factor[k * ld + i] -= share * row[i]
        row[j] = root = sqrt(pivot)
        for i in range(j + 1, n + 1):
            row[i] *= root * inverse
    factor[n * ld + n] = sqrt(max(factor[n * ld + n], 0.0))
    return gram[pair(n, n)] == 0 or is_independent(gram[pair(n, n)], gram[pair(n, n)])


cdef bint can_steer(int n, const double* factor) noexcept nogil:
    cdef int j
    for j in range(n):
        if not is_independent(factor[j * (n + 2)] * factor[j * (n + 2)], column_square(n, factor, j)):
            return False
    return True


cdef double inflation(int n, const double* factor, double* work) noexcept nogil:
    cdef int i, j, ld = n + 1
    cdef double variance, largest = 1
    for j in range(n):
        fill(n, 0, work)
        work[j], variance = 1, 0
        for i in range(j, n):
            if factor[i * ld + i] != 0:
                work[i] /= factor[i * ld + i]
                variance += work[i] * work[i]
                axpy(n - 1 - i, -work[i], factor + i * ld + i + 1, work + i + 1)
        largest = max(largest, variance * column_square(n, factor, j))
    return largest

"""The factor of [J r] from its Gram matrix, and the tests of whether that is accurate enough."""

from libc.math cimport sqrt

from nlp_framework.linalg.dense cimport axpy, fill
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
    cdef int i, j, k, ld = n + 1
    cdef double entry, inverse = 0, pivot
    for j in range(n + 1):
        pivot = gram[pair(j, j)]
        for k in range(j):
            pivot -= factor[k * ld + j] * factor[k * ld + j]
        if j == n:
            factor[n * ld + n] = sqrt(max(pivot, 0.0))
            return gram[pair(n, n)] == 0 or is_independent(gram[pair(n, n)], gram[pair(n, n)])
        if gram[pair(j, j)] != 0 and not is_independent(pivot, gram[pair(j, j)]):
            return False
        factor[j * ld + j] = sqrt(pivot)
        inverse = factor[j * ld + j] * (1 / pivot) if pivot else 0
        for i in range(j + 1, n + 1):
            entry = gram[pair(i, j)]
            if entry != 0 and not pivot:
                return False    # the column is no zero: its square has underflowed
            for k in range(j):
                entry -= factor[k * ld + j] * factor[k * ld + i]
            factor[j * ld + i] = entry * inverse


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

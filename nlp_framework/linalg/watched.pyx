"""Cholesky factors and eigenvectors in panels, with a look at the watch between them.

One call of LAPACK cannot be interrupted, and takes seconds at order 3,000. These are its blocked algorithms with the
outer loop brought out, so they do the same work at the same speed.
"""

from libc.math cimport NAN, frexp, ldexp

from nlp_framework.linalg.dense cimport all_finite, cholesky, copy, eigen, eigen_work, fill, max_abs, scale
from nlp_framework.linalg.lapack cimport Lapack, lapack
from nlp_framework.linalg.tridiagonal cimport tridiagonal_eigen, tridiagonal_work

cdef enum:
    LARGEST_WHOLE = 1000    # up to this order one call takes a fifth of a second at most
    # The columns between two looks: enough for matrix products to run at full speed.
    CHOLESKY_PANEL = 192
    REDUCTION_PANEL = 32    # LAPACK's own. Each column reads the whole matrix
    REFLECTION_PANEL = 64

cdef char LOWER = b"L", LEFT = b"L", RIGHT = b"R", PLAIN = b"N", TRANSPOSED = b"T"
cdef double ONE = 1, MINUS_ONE = -1


cdef int watched_cholesky(int n, double* a, int ld, Watch watch) noexcept nogil:
    cdef const Lapack* routines = lapack() if n > LARGEST_WHOLE else NULL
    cdef int i, info, size, rest, first = 0
    cdef double* block
    if routines == NULL:
        return cholesky(n, a, ld) if watch.poll(<double>n * n * n) else 0
    while first < n and watch.poll(<double>CHOLESKY_PANEL * n * n):
        block, size = a + <Py_ssize_t>first * (ld + 1), min(CHOLESKY_PANEL, n - first)
        routines.dpotrf(&LOWER, &size, block, &ld, &info)
        for i in range(size):
            if i == info - 1 or not block[i * (ld + 1)] > 0:    # OpenBLAS lets NaN through
                return first + i
        first += size
        rest = n - first
        if rest:
            routines.dtrsm(&RIGHT, &LOWER, &TRANSPOSED, &PLAIN, &rest, &size, &ONE, block, &ld, block + size, &ld)
            routines.dsyrk(&LOWER, &PLAIN, &rest, &size, &MINUS_ONE, block + size, &ld, &ONE,
                           block + size * (ld + 1), &ld)
    return first


cdef Py_ssize_t watched_eigen_work(int n) noexcept nogil:
    return eigen_work(n) if n <= LARGEST_WHOLE else max(eigen_work(n), <Py_ssize_t>n * (n + 2) + tridiagonal_work(n))


cdef void watched_eigen(int n, double* a, int ld, double* values, double* work, Watch watch) noexcept nogil:
    cdef const Lapack* routines = lapack() if n > LARGEST_WHOLE else NULL
    if not watch.poll(<double>n * n * n):
        fill(n, NAN, values)
    elif routines == NULL:
        eigen(n, a, ld, values, work)
    elif not eigen_in_panels(routines, n, a, ld, values, work, watch):
        fill(n, NAN, values)


cdef bint eigen_in_panels(const Lapack* routines, int n, double* a, int ld, double* values, double* work,
                          Watch watch) noexcept nogil:
    cdef double* off_diagonal = work
    cdef double* tau = work + n
    cdef double* vectors = work + 2 * n
    cdef double* spare = vectors + <Py_ssize_t>n * n
    cdef double largest = 0
    cdef int exponent
    cdef Py_ssize_t i
    for i in range(n):
        if not all_finite(n - i, a + i * (ld + 1)):
            return False
        largest = max(largest, max_abs(n - i, a + i * (ld + 1)))
    frexp(largest, &exponent)
    for i in range(n):      # in two steps, since the whole factor could overflow
        scale(n - i, ldexp(1, -(exponent // 2)), a + i * (ld + 1))
        scale(n - i, ldexp(1, exponent // 2 - exponent), a + i * (ld + 1))
    if not (tridiagonalise(routines, n, a, ld, values, off_diagonal, tau, spare, watch)
            and tridiagonal_eigen(n, values, off_diagonal, vectors, spare, watch)
            and reflect_back(routines, n, a, ld, tau, vectors, spare, watch)):
        return False
    for i in range(n):
        values[i] = ldexp(values[i], exponent)
        copy(n, vectors + i * n, a + i * ld)
    return True


cdef bint tridiagonalise(const Lapack* routines, int n, double* a, int ld, double* diagonal, double* off_diagonal,
                         double* tau, double* work, Watch watch) noexcept nogil:
    """Dongarra, Sorensen and Hammarling (1989). The reflections are left in `a` and `tau`."""
    cdef int i, info, first = 0, rest = n, size = REDUCTION_PANEL
    cdef double* block = a
    while rest > size:
        if not watch.poll(<double>size * rest * rest):
            return False
        routines.dlatrd(&LOWER, &rest, &size, block, &ld, off_diagonal + first, tau + first, work, &n)
        rest -= size
        routines.dsyr2k(&LOWER, &PLAIN, &rest, &size, &MINUS_ONE, block + size, &ld, work + size, &n, &ONE,
                        block + size * (ld + 1), &ld)
        for i in range(size):
            diagonal[first + i] = block[i * (ld + 1)]
        first, block = first + size, block + size * (ld + 1)
    routines.dsytd2(&LOWER, &rest, block, &ld, diagonal + first, off_diagonal + first, tau + first, &info)
    return True


cdef bint reflect_back(const Lapack* routines, int n, double* a, int ld, double* tau, double* vectors, double* work,
                       Watch watch) noexcept nogil:
    """Turn the eigenvectors of the tridiagonal matrix into those of A."""
    cdef int info, size, rest, end = n - 1, room = n * n
    while end > 0:
        size = min(REFLECTION_PANEL, end)
        end -= size
        rest = n - 1 - end
        if not watch.poll(<double>size * rest * n):
            return False
        routines.dormqr(&LEFT, &PLAIN, &rest, &n, &size, a + <Py_ssize_t>end * (ld + 1) + 1, &ld, tau + end,
                        vectors + end + 1, &n, work, &room, &info)
    return True

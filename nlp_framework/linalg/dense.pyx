"""Dense kernels: inline loops for small matrices, LAPACK for large ones."""

from libc.math cimport NAN, copysign

from nlp_framework.linalg.lapack cimport lapack
from nlp_framework.linalg.simd cimport Kernels, kernel_table, padded
from nlp_framework.linalg.small cimport (
    SMALL, small_multiply, small_multiply_lower, small_multiply_upper, small_solve_lower, small_solve_upper,
    small_update_factor,
)

cdef enum:
    SLAB = 48               # rows folded at a time: a slab of a thousand columns still fits the L2 cache
    LAPACK_CHOLESKY = 256   # below these orders LAPACK does not repay its import
    LAPACK_EIGEN = 64

cdef Kernels* kernels = kernel_table()


cdef double long_dot(int n, const double* a, const double* b) noexcept nogil:
    return kernels.dot(n, a, b)


cdef void long_axpy(int n, double t, const double* a, double* out) noexcept nogil:
    kernels.axpy(n, t, a, out)


cdef void long_rotate(int n, double c, double s, double* a, double* b) noexcept nogil:
    kernels.rotate(n, c, s, a, b)


cdef double rescaled_norm(int n, const double* a, int step) noexcept nogil:
    cdef double largest = 0, total = 0
    cdef Py_ssize_t i
    for i in range(n):
        if a[i * step] != a[i * step]:
            return NAN
        largest = max(largest, fabs(a[i * step]))
    if largest == 0 or largest > 1.7e308:
        return largest
    for i in range(n):
        total += (a[i * step] / largest) * (a[i * step] / largest)
    return largest * sqrt(total)


cdef void solve_upper(int n, const double* r, int ld, double* x) noexcept nogil:
    cdef int i
    if n <= SMALL:
        small_solve_upper(n, r, ld, x)
        return
    for i in range(n - 1, -1, -1):
        x[i] = (x[i] - dot(n - 1 - i, r + i * ld + i + 1, x + i + 1)) / r[i * ld + i]


cdef void solve_lower(int n, const double* r, int ld, double* x) noexcept nogil:
    cdef int i
    if n <= SMALL:
        small_solve_lower(n, r, ld, x)
        return
    for i in range(n):
        x[i] /= r[i * ld + i]
        axpy(n - 1 - i, -x[i], r + i * ld + i + 1, x + i + 1)


cdef void multiply_upper(int n, const double* r, int ld, const double* x, double* out) noexcept nogil:
    cdef int i
    if n <= SMALL:
        small_multiply_upper(n, r, ld, x, out)
        return
    for i in range(n):
        out[i] = dot(n - i, r + i * ld + i, x + i)


cdef void multiply_lower(int n, const double* r, int ld, const double* x, double* out) noexcept nogil:
    cdef int i
    cdef double t
    if n <= SMALL:
        small_multiply_lower(n, r, ld, x, out)
        return
    for i in range(n - 1, -1, -1):
        t = x[i]
        out[i] = t * r[i * ld + i]
        axpy(n - 1 - i, t, r + i * ld + i + 1, out + i + 1)


cdef void multiply(int rows, int columns, const double* a, int ld, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if 0 < columns <= SMALL:
        small_multiply(columns, rows, a, ld, x, out)
        return
    for i in range(rows):
        out[i] = dot(columns, a + i * ld, x)


cdef void set_diagonal(int n, double* a, int ld, double value) noexcept nogil:
    cdef int i
    for i in range(n):
        fill(n, 0, a + i * ld)
        a[i * ld + i] = value


cdef int cholesky(int n, double* a, int ld) noexcept nogil:
    cdef int i, k, info
    cdef double* row
    cdef char lower = b"L"  # LAPACK stores by columns
    if n >= LAPACK_CHOLESKY and lapack() != NULL:
        lapack().dpotrf(&lower, &n, a, &ld, &info)
        for i in range(info - 1 if info else n):
            if not a[i * (ld + 1)] > 0:     # OpenBLAS lets NaN through
                return i
        return info - 1 if info else n
    for i in range(n):
        row = a + i * ld
        for k in range(i):
            if a[k * ld + i] != 0:
                axpy(n - i, -a[k * ld + i], a + k * ld + i, row + i)
        if not row[i] > 0:
            return i
        row[i] = sqrt(row[i])
        scale(n - 1 - i, 1 / row[i], row + i + 1)
    return n


cdef void update_factor(int n, double* r, int ld, double* u, const double* v, double* work) noexcept nogil:
    # Rotate u onto the first axis, which makes R Hessenberg (its subdiagonal is kept in `work`), then restore it.
    cdef int i
    cdef double c, s
    cdef double* row
    if n <= SMALL:
        small_update_factor(n, r, ld, u, v, givens)
        return
    for i in range(n - 2, -1, -1):
        row = r + i * ld + i
        u[i] = givens(u[i], u[i + 1], &c, &s)
        row[0], work[i] = c * row[0], s * row[0]
        rotate(n - 1 - i, c, s, row + 1, row + ld + 1)
    axpy(n, u[0], v, r)
    for i in range(n - 1):
        row = r + i * ld + i
        row[0] = givens(row[0], work[i], &c, &s)
        rotate(n - 1 - i, c, s, row + 1, row + ld + 1)


cdef void fold_row(int n, double* r, int ld, double* row) noexcept nogil:
    cdef int i
    cdef double c, s
    for i in range(n):
        if row[i] != 0:
            r[i * ld + i] = givens(r[i * ld + i], row[i], &c, &s)
            rotate(n - 1 - i, c, s, r + i * ld + i + 1, row + i + 1)


cdef Py_ssize_t eigen_work(int n) noexcept nogil:
    return 2 * <Py_ssize_t>n * n + 12 * n + 8


cdef void eigen(int n, double* a, int ld, double* values, double* work) noexcept nogil:
    cdef int reals = 1 + 6 * n + 2 * n * n, integers = 3 + 5 * n, info
    cdef char vectors = b"V", lower = b"L"
    if n >= LAPACK_EIGEN and lapack() != NULL:
        lapack().dsyevd(&vectors, &lower, &n, a, &ld, values, work, &reals, <int*>(work + reals), &integers, &info)
        if info:
            fill(n, NAN, values)
    else:
        jacobi(n, a, ld, values, work)


cdef void jacobi(int n, double* vectors, int ld, double* values, double* a) noexcept nogil:
    cdef int _sweep, i, j, k
    cdef double c, s, t, theta, off, first, second
    cdef bint changed
    for i in range(n):
        copy(n, vectors + i * ld, a + i * n)
    set_diagonal(n, vectors, ld, 1)
    for _sweep in range(60):
        changed = False
        for i in range(n - 1):
            for j in range(i + 1, n):
                off, first, second = a[i * n + j], a[i * n + i], a[j * n + j]
                if not fabs(off) > 2e-16 * sqrt(fabs(first)) * sqrt(fabs(second)) + 1e-300:
                    continue
                changed = True
                theta = (first - second) / (2 * off)
                t = copysign(1, theta) / (fabs(theta) + sqrt(1 + theta * theta))
                c = 1 / sqrt(1 + t * t)
                s = t * c
                rotate(n, c, s, a + i * n, a + j * n)
                rotate(n, c, s, vectors + i * ld, vectors + j * ld)
                for k in range(n):
                    a[k * n + i], a[k * n + j] = a[i * n + k], a[j * n + k]
                a[i * n + i], a[j * n + j] = first + t * off, second - t * off
                a[i * n + j] = a[j * n + i] = 0
        if not changed:
            break
    for i in range(n):
        values[i] = a[i * n + i]


cdef class StreamingQR:
    def __cinit__(self, int most_columns):
        self.arena = Arena()
        self.slab = self.arena.reals(<Py_ssize_t>most_columns * SLAB)
        self.work = self.arena.reals(most_columns)

    cdef void begin(self, int columns, double* r, int ld) noexcept nogil:
        self.columns, self.r, self.ld, self.first = columns, r, ld, columns

    cdef void add(self, const double* row) noexcept nogil:
        self.add_pair(row, row[self.columns - 1])

    cdef void add_pair(self, const double* row, double last) noexcept nogil:
        cdef int j, first = 0, end = self.columns - 1
        cdef double* slab = self.slab + self.waiting
        while first < end and row[first] == 0:
            first += 1
        for j in range(first, end):
            slab[j * SLAB] = row[j]
        slab[end * SLAB], self.first = last, min(self.first, first)
        self.close_row()

    cdef void put(self, int column, double value) noexcept nogil:
        self.slab[column * SLAB + self.waiting] = value
        self.first = min(self.first, column)

    cdef void close_row(self) noexcept nogil:
        self.waiting += 1
        if self.waiting == SLAB:
            self.finish()

    cdef void finish(self) noexcept nogil:
        # Leading columns of zeros are skipped, which halves the work for triangular and banded rows.
        cdef int j, first = self.first, rows = padded(self.waiting)
        if first < self.columns:
            kernels.fold(self.columns - first, rows, self.slab + first * SLAB, SLAB,
                         self.r + first * (self.ld + 1), self.ld, self.work)
        for j in range(first, self.columns):
            fill(rows, 0, self.slab + j * SLAB)
        self.waiting, self.first = 0, self.columns

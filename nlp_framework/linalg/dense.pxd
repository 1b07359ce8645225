# Matrices are stored by rows, `ld` apart. R is upper triangular; what lies below its diagonal is never read.

from libc.math cimport fabs, sqrt

from nlp_framework.linalg.memory cimport Arena

cdef extern from * nogil:
    # A call on a path that is marked rare does not drive the numbers of the common path out of their registers.
    bint likely(bint condition)
    bint unlikely(bint condition)

cdef double long_dot(int n, const double* a, const double* b) noexcept nogil
cdef void long_axpy(int n, double t, const double* a, double* out) noexcept nogil
cdef void long_rotate(int n, double c, double s, double* a, double* b) noexcept nogil
cdef double rescaled_norm(int n, const double* a, int step) noexcept nogil

cdef void solve_upper(int n, const double* r, int ld, double* x) noexcept nogil                 # x <- R^-1 x
cdef void solve_lower(int n, const double* r, int ld, double* x) noexcept nogil                 # x <- R'^-1 x
cdef void multiply_upper(int n, const double* r, int ld, const double* x, double* out) noexcept nogil   # R x
cdef void multiply_lower(int n, const double* r, int ld, const double* x, double* out) noexcept nogil   # R' x
cdef void multiply(int rows, int columns, const double* a, int ld, const double* x, double* out) noexcept nogil
cdef void set_diagonal(int n, double* a, int ld, double value) noexcept nogil                   # A <- value * I

# In place, from the upper triangle. Returns n, or the index of the first pivot that is not positive.
cdef int cholesky(int n, double* a, int ld) noexcept nogil
# R <- the triangular factor of R + u v'. Destroys u; `work` holds n numbers.
cdef void update_factor(int n, double* r, int ld, double* u, const double* v, double* work) noexcept nogil
# R <- the triangular factor of R stacked on one row, which is destroyed.
cdef void fold_row(int n, double* r, int ld, double* row) noexcept nogil
# Overwrites the symmetric A with its eigenvectors, one a row. `work` holds eigen_work(n) numbers.
cdef void eigen(int n, double* a, int ld, double* values, double* work) noexcept nogil
cdef Py_ssize_t eigen_work(int n) noexcept nogil


cdef class StreamingQR:
    """The triangular factor of rows that arrive one at a time."""
    cdef Arena arena
    cdef double* r
    cdef double* slab
    cdef double* work
    cdef int columns, ld, waiting, first

    # Rows will be folded into what `r` already holds.
    cdef void begin(self, int columns, double* r, int ld) noexcept nogil
    cdef void add(self, const double* row) noexcept nogil
    cdef void add_pair(self, const double* row, double last) noexcept nogil     # the last entry given apart
    # Build a row from its nonzero entries, then close it.
    cdef void put(self, int column, double value) noexcept nogil
    cdef void close_row(self) noexcept nogil
    cdef void finish(self) noexcept nogil


cdef inline double dot(int n, const double* a, const double* b) noexcept nogil:
    cdef double total = 0
    cdef int i
    if unlikely(n > 12):
        return long_dot(n, a, b)
    for i in range(n):
        total += a[i] * b[i]
    return total

cdef inline void axpy(int n, double t, const double* a, double* out) noexcept nogil:
    cdef int i
    if unlikely(n > 12):
        long_axpy(n, t, a, out)
        return
    for i in range(n):
        out[i] += t * a[i]

cdef inline void rotate(int n, double c, double s, double* a, double* b) noexcept nogil:
    """(a, b) <- (c a + s b, s a - c b): a reflection, so that c = 0, s = 1 is a plain swap."""
    cdef int i
    if unlikely(n > 12):
        long_rotate(n, c, s, a, b)
        return
    for i in range(n):
        a[i], b[i] = c * a[i] + s * b[i], s * a[i] - c * b[i]

cdef inline double givens(double a, double b, double* c, double* s) noexcept nogil:
    """The rotation that takes (a, b) to (length, 0). Returns the length."""
    cdef double length = sqrt(a * a + b * b)
    cdef double pair[2]
    if unlikely(not 1e-140 < length < 1e140):
        pair[0], pair[1] = a, b
        length = rescaled_norm(2, pair, 1)
        if length == 0:
            c[0], s[0] = 1, 0
            return 0
    c[0], s[0] = a / length, b / length
    return length

cdef inline double norm(int n, const double* a) noexcept nogil:
    cdef double square = dot(n, a, a)
    return sqrt(square) if likely(1e-280 < square < 1e280) else rescaled_norm(n, a, 1)

cdef inline double column_norm(int rows, const double* a, int ld) noexcept nogil:
    cdef double square = 0
    cdef Py_ssize_t i
    for i in range(rows):
        square += a[i * ld] * a[i * ld]
    return sqrt(square) if likely(1e-280 < square < 1e280) else rescaled_norm(rows, a, ld)

cdef inline double max_abs(int n, const double* a) noexcept nogil:
    cdef double largest = 0
    cdef int i
    for i in range(n):
        largest = max(largest, fabs(a[i]))
    return largest

cdef inline bint all_finite(Py_ssize_t n, const double* a) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if not fabs(a[i]) <= 1.7976931348623157e308:
            return False
    return True

cdef inline bint equal(int n, const double* a, const double* b) noexcept nogil:
    cdef int i
    for i in range(n):
        if a[i] != b[i]:
            return False
    return True

cdef inline void copy(Py_ssize_t n, const double* a, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a[i]

cdef inline void fill(Py_ssize_t n, double value, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if unlikely(n > 12):
        for i in range(n):
            out[i] = value
        return
    for i in range(n):
        (<volatile double*>out)[i] = value      # or the compiler calls memset, which costs more than a few stores

cdef inline void scale(Py_ssize_t n, double t, double* a) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        a[i] *= t

cdef inline double clip(double value, double low, double high) noexcept nogil:
    return low if value < low else high if value > high else value

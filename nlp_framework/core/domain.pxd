cimport cython
from libc.math cimport fabs

from nlp_framework.linalg.dense cimport clip, dot
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.sparse cimport Pattern, Row, row_of


@cython.final
cdef class Domain:
    """low <= (x, matrix x, nonlinear constraints) <= high, and the start. Nothing here changes during a solve."""
    cdef Arena arena
    cdef int n, linear, nonlinear, total
    cdef int switches           # the last so many nonlinear rows are kinks held as equalities, and no constraints
    cdef bint bounded           # whether any bound is finite
    cdef double* low
    cdef double* high
    cdef Pattern linear_pattern
    cdef double* coefficients   # the linear rows' entries
    cdef double* matrix         # the same as a dense matrix; NULL until make_dense()
    cdef Pattern pattern        # of the nonlinear constraints' Jacobian
    cdef dict analyses          # of the sparse factors that solvers and the verdict share, by their patterns
    cdef double* max_step       # NULL if no parameter has one
    cdef int* held              # parameters that are fixed at their start, whatever it is
    cdef double* given          # the start as it was given, perhaps outside the bounds
    cdef double* origin         # the start within the bounds; 0 if it was 0, which says nothing about its unit

    cdef void begin(self, const double* start) noexcept nogil
    # The values of all the constraints, bounds first.
    cdef void stack(self, const double* x, const double* c, double* values) noexcept nogil
    cdef double violation(self, const double* x, const double* c) noexcept nogil
    # The size of the terms of constraint i at x, against which its violation is judged. `sizes` may be NULL.
    cdef inline double terms(self, int i, double value, const double* x, const double* sizes,
                             const double* entries) noexcept nogil
    cdef bint is_feasible(self, const double* x, const double* c, const double* entries) noexcept nogil
    cdef bint has_inequalities(self) noexcept nogil     # bounds among them, but not those of a fixed parameter
    cdef bint may_be_dependent(self) noexcept nogil     # there is a row, and another row or a bound beside it
    cdef Domain with_switches(self, Pattern pattern)
    cdef int make_dense(self) except -1

    cdef int allocate(self, int n, Pattern linear, Pattern nonlinear) except -1
    # The rows of the linear constraints, and with `entries` those of the others, as a dense matrix.
    cdef void scatter(self, const double* entries, double* out) noexcept nogil

    cdef inline double value(self, int i, const double* x, const double* c) noexcept nogil:
        cdef int n = self.n
        return x[i] if i < n else product(n, self.row(i, NULL), x) if i < n + self.linear else c[i - n - self.linear]

    cdef inline void project(self, double* x) noexcept nogil:
        cdef int j
        if self.bounded:
            for j in range(self.n):
                x[j] = clip(x[j], self.low[j], self.high[j])

    # The derivatives of a constraint that is no bound. It has none if it is nonlinear and `entries` is NULL.
    cdef inline Row row(self, int i, const double* entries) noexcept nogil:
        i -= self.n
        if i < self.linear:
            return row_of(self.linear_pattern, i, self.coefficients)
        return row_of(self.pattern, i - self.linear, entries) if entries != NULL else Row(0, NULL, NULL)

    # The sum of |size * derivative| over constraint i. For a nonlinear one it is 0 if `entries` is NULL.
    cdef inline double reach(self, int i, const double* sizes, const double* entries) noexcept nogil:
        return fabs(sizes[i]) if i < self.n else sum_of_terms(self.row(i, entries), sizes)


# The violation that a feasible point may have, in a constraint with terms of this size.
cdef double allowance(double terms) noexcept nogil
# The most that it may be without further evidence, whatever the terms.
cdef double plain_allowance(double limit) noexcept nogil

cdef inline double excess(double value, double low, double high) noexcept nogil:
    return low - value if value < low else value - high if value > high else 0

cdef inline double nearest_limit(double value, double low, double high) noexcept nogil:
    return low if value - low <= high - value else high

cdef inline double product(int n, Row row, const double* x) noexcept nogil:
    """With the rounding of Pattern.multiply."""
    cdef int k
    cdef double total = 0
    if row.count == n:
        return dot(n, row.entries, x)
    for k in range(row.count):
        total += row.entries[k] * x[row.index[k]]
    return total

cdef inline double sum_of_terms(Row row, const double* sizes) noexcept nogil:
    cdef int k
    cdef double total = 0
    for k in range(row.count):
        total += fabs(row.entries[k] * sizes[row.index[k]])
    return total

cimport cython


@cython.final
cdef class SymmetricFactor:
    """SymmetricFactor(Analysis analysis, Watch watch=None): L D L' of a sparse symmetric matrix, and its inertia."""
    cdef public double threshold                    # of partial pivoting, up to 0.5. It may change between calls.
    cdef readonly int positive, negative, zero      # the inertia
    cdef readonly bint out_of_memory
    cdef object state                               # a Multifrontal

    # Entries in the pattern's order. False if the watch said stop, an entry is not finite, or memory ran out.
    # A singular matrix is no failure: a negligible column counts in `zero`, and solve() gives that component 0.
    cdef bint factor(self, const double* entries) noexcept nogil
    # In place, with no refinement. It gives NaN unless the last factor() succeeded.
    cdef void solve(self, double* x) noexcept nogil
    # Refines against `entries`, which may differ a little from those factored, until the componentwise backward error
    # is below `tolerance` or stops shrinking. Returns that error. `x` and `b` must not overlap.
    cdef double solve_refined(self, const double* entries, const double* b, double* x, double tolerance) noexcept nogil

from nlp_framework.linalg.memory cimport Arena


cdef class Domain:
    """low <= (x, matrix x, nonlinear constraints) <= high, the start, and the sizes that stand in for units."""
    cdef Arena arena
    cdef int n, linear, nonlinear, total
    cdef bint bounded           # whether any bound is finite
    cdef double* low
    cdef double* high
    cdef double* matrix
    cdef double* max_step       # NULL if no parameter has one
    cdef int* held              # parameters that are fixed at their start, whatever it is
    cdef double* given          # the start as it was given, perhaps outside the bounds
    cdef double* origin         # the start within the bounds; 0 if it was 0, which says nothing about its unit
    cdef double* peak           # by nonlinear constraint, the largest that its terms have been
    cdef double* typical        # |origin|, or for a start of zero the largest magnitude since

    cdef void begin(self, const double* start) noexcept nogil
    cdef void visit(self, const double* x) noexcept nogil
    cdef void weigh(self, const double* x, const double* c, const double* jacobian) noexcept nogil
    cdef bint is_fenced(self, const double* x) noexcept nogil
    cdef void project(self, double* x) noexcept nogil
    # The values of all the constraints, bounds first.
    cdef void stack(self, const double* x, const double* c, double* values) noexcept nogil
    cdef double violation(self, const double* x, const double* c) noexcept nogil
    cdef double relative_step(self, const double* x, const double* step, bint may_vanish=*) noexcept nogil
    cdef void sizes(self, const double* x, double share, double* out) noexcept nogil
    cdef void units(self, const double* x, double* out) noexcept nogil
    cdef bint is_lopsided(self, const double* x, double* units) noexcept nogil
    cdef void shake(self, double* x, double share, int seed, double* work) noexcept nogil
    # The size of the terms of constraint i, against which its violation is judged.
    cdef double magnitude(self, int i, const double* sizes, const double* jacobian) noexcept nogil


cdef inline double excess(double value, double low, double high) noexcept nogil:
    return low - value if value < low else value - high if value > high else 0

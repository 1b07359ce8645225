# SAS's numbers for the searches: its option LIS.
cdef enum:
    LIS_GOLDSTEIN = 1
    LIS_FLETCHER = 2
    LIS_FLETCHER_ALL_SLOPES = 3
    LIS_DOUBLING = 4
    LIS_QUADRUPLING = 5
    LIS_GOLDEN_SECTION = 6
    LIS_BISECTION = 7
    LIS_ARMIJO = 8


cdef class Line:
    """A function of the step length, phi(a), as a search sees it."""
    cdef double start, start_slope      # phi(0) and phi'(0)
    cdef double noise                   # the rounding error in phi
    cdef double reach                   # the longest step

    cdef double value(self, double length) noexcept nogil       # infinite where undefined; NaN if the run has stopped
    cdef double slope(self) noexcept nogil                      # at the latest length; NaN where undefined
    cdef void keep(self) noexcept nogil                         # the latest length is the best so far


# The step that SAS's search LIS = `method` accepts, for which keep() was the last call; or 0.
# `precision` is Fletcher's sigma.
cdef double search_line(Line line, int method, double first, double precision) noexcept nogil
# The first length from `first` down that lowers phi by `share` of what its slope promises, or 0. Each failure
# shortens it to the minimiser of a parabola, or without `interpolate` to a half.
cdef double backtrack(Line line, double first, double share, bint interpolate, int trials) noexcept nogil

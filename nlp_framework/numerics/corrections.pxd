from nlp_framework.linalg.memory cimport Arena


cdef class Corrections:
    """The latest pairs (s, y). With theta I they define the limited-memory BFGS matrix B."""
    cdef Arena arena
    cdef int n, most, count
    cdef double theta
    cdef double** s             # oldest first. Those at `count` are spare: fill them, and call accept()
    cdef double** y
    cdef double* curvature      # s'y, by pair
    cdef double* weights

    cdef void forget(self) noexcept nogil
    # Take up the spare pair, in place of the oldest if need be. False unless its s'y is above `least`.
    cdef bint accept(self, double least) noexcept nogil
    cdef void drop_oldest(self) noexcept nogil
    cdef void solve(self, double* v) noexcept nogil     # v <- B^-1 v
    # If each unit were so many times larger: the factor by which the cosines between s and y would grow, on average.
    cdef double gain_from_units(self, const double* ratio) noexcept nogil
    cdef void change_units(self, const double* ratio) noexcept nogil

from nlp_framework.core.point cimport Point
from nlp_framework.core.run cimport Run
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.line cimport Line
from nlp_framework.numerics.model cimport Model


cdef class LineSearch(Line):
    """A search for a lower objective along a direction, within the active set's constraints."""
    cdef Run run
    cdef ActiveSet region
    cdef Point origin
    cdef Point trial
    cdef Point best             # the point found
    cdef const double* direction
    cdef int method
    cdef double precision, dampstep, instep
    cdef bint bends             # go on along the bounds rather than stop at the first
    cdef bint has_slope, best_has_slope
    cdef double length          # the step found
    cdef double unit            # the length that SAS's rules for the first trial call 1
    cdef double last_fall
    cdef int searches
    cdef int length_column, slope_column

    cdef void begin(self) noexcept nogil
    # Move `point`, with its gradient, along the direction. False if no step helps.
    cdef bint along(self, Point point, const double* direction) noexcept nogil
    # Move `point`, and the model with it, along model.step from length 1 down, by line.backtrack.
    cdef bint shorten(self, Model model, Point point, double share, bint interpolate, int trials) noexcept nogil
    # The same in parts: aim, choose `length` with a function of line.pxd, then conclude. The point is left in `best`.
    cdef void aim(self, Point point, const double* direction, double noise) noexcept nogil
    cdef double first_length(self) noexcept nogil
    cdef bint find(self) noexcept nogil
    cdef bint conclude(self, double length) noexcept nogil


# Of any search, in its units.
cdef double longest_first_trial(bint dampstep) noexcept nogil

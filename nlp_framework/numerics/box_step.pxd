cimport cython

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.point cimport Point
from nlp_framework.linalg.memory cimport Arena
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.numerics.compact_form cimport CompactForm

ctypedef struct Breakpoint:
    double time
    int parameter


@cython.final
cdef class BoxStep:
    """A step that lowers a limited-memory quadratic model within the bounds."""
    cdef Arena arena
    cdef Domain domain
    cdef Watch watch
    cdef CompactForm matrix     # for x / unit
    cdef const double* unit
    cdef int n

    # Outputs.
    cdef double* step           # for x itself
    cdef double decrement       # the decrease that the model expects
    cdef double reach           # the longest multiple of the step within the bounds and the caps on steps

    cdef double* descent        # -g for x / unit, and 0 for a parameter that is at its bound
    cdef double* newton
    cdef Breakpoint* breakpoints
    cdef double time            # of the Cauchy point, along the projected path
    cdef double* p              # W' descent
    cdef double* stopped        # W' times the moves of the parameters that have come to a bound on the path
    cdef double* v

    # Sets `descent`, and returns how many parameters the gradient holds at a bound. Call it before find().
    cdef int project_gradient(self, Point point) noexcept nogil
    # With `may_be_free`, the model's own minimiser is tried first.
    cdef void find(self, Point point, bint may_be_free) noexcept nogil

    cdef bint take_free_step(self, Point point) noexcept nogil
    cdef void take_gradient_step(self, Point point) noexcept nogil
    cdef int list_breakpoints(self, Point point, double end) noexcept nogil
    cdef bint find_cauchy_point(self, Point point) noexcept nogil
    cdef double stop_at_bound(self, Point point, Breakpoint passed) noexcept nogil
    cdef bint minimise_on_face(self, Point point) noexcept nogil
    cdef void backtrack_to_box(self, Point point) noexcept nogil
    cdef void measure_reach(self, Point point) noexcept nogil

from nlp_framework.core.domain cimport Domain
from nlp_framework.core.evaluator cimport Evaluator
from nlp_framework.core.point cimport Point
from nlp_framework.core.incumbent cimport Incumbent
from nlp_framework.linalg.memory cimport Arena


cdef class Scales:
    """What a run knows of the size of each parameter. It is the solvers': the verdict takes its own measure."""
    cdef Arena arena
    cdef Domain domain
    cdef double* scale          # |start|; for a start of zero, that of its column
    cdef double* furthest       # for a start of zero, the largest magnitude since the method began
    cdef int* guessed           # nothing has given the parameter a scale yet
    cdef double* work
    cdef bint any_guessed

    # |x|, but no less than that share of the scale.
    cdef void sizes(self, const double* x, double share, double* out) noexcept nogil
    # The same for a share of 1. True if they differ so much that a method must measure each parameter by its size.
    cdef bint is_lopsided(self, const double* x, double* sizes) noexcept nogil
    # The largest relative change of a parameter. One that may vanish is judged by how small it has become.
    cdef double relative_step(self, const double* x, const double* step, bint may_vanish=*) noexcept nogil
    # Move each parameter by up to that share of its size, in no pattern, so as to break any symmetry.
    cdef void perturb(self, double* x, double share, int seed) noexcept nogil

    # For the run.
    cdef void begin(self) noexcept nogil
    cdef void resume(self) noexcept nogil
    cdef void learn(self, Point point, bint at_the_start) noexcept nogil
    cdef void visit(self, const double* x) noexcept nogil


# Give each zero in `scale` its column's scale, where the column has one. `point` has its derivatives, or is None.
cdef void equilibrate(Domain domain, Point point, double objective, double* scale, double* work) noexcept nogil
# The scale of a parameter of which nothing is known.
cdef double guess_scale(Domain domain, int j) noexcept nogil
# Test the doubtful scales by values near `point`, and lower `longest` to the length at which a function bends.
# A run gives its incumbent, which sees the trials. For a run the objective counts even where it has no slope.
cdef void confirm_scales(Domain domain, Evaluator evaluator, Point point, Point trial, const double* scale,
                         double* longest, Incumbent incumbent) noexcept nogil
cdef double relative_change(int n, const double* x, const double* step, const double* scale) noexcept nogil

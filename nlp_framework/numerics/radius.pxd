# The radius of a trust region after a step.

from nlp_framework.core.tolerances cimport LONGEST_BACKTRACK, SHORTEST_BACKTRACK
from nlp_framework.linalg.dense cimport clip
from nlp_framework.numerics.acceptance cimport ACCEPTABLE_RATIO

cdef extern from * nogil:
    # In lengths of the step: the radius after a good one, as More (1978); and the most that it counts for, before it is
    # shrunk after a poor one, as in MINPACK.
    const double EXPANSION "2.0"
    const double MOST_SLACK "10.0"


cdef inline double shrunk_radius(double radius, double length, double decrease, double slope,
                                 double ratio) noexcept nogil:
    """After a poor step: the minimiser of the parabola along it, safeguarded. More's (4.5)."""
    cdef double t = LONGEST_BACKTRACK if decrease >= 0 else slope / (2 * (slope + decrease))
    t = clip(t, SHORTEST_BACKTRACK, LONGEST_BACKTRACK) if t == t else SHORTEST_BACKTRACK
    radius *= t
    while radius >= length > 0 and ratio < ACCEPTABLE_RATIO:
        radius *= t         # or the same step would be tried again
    return radius

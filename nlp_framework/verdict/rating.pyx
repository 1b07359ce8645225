"""From the decrease that is left to `optimality`, which changes with no unit and with no constant added."""

from libc.math cimport INFINITY, fabs, sqrt

from nlp_framework.core.rules cimport MOSTLY_ERROR, TINY_OBJECTIVE, has_a_floor
from nlp_framework.core.tolerances cimport UNDERFLOW_GUARD
from nlp_framework.verdict.thresholds cimport ACCEPTABLE_BELOW, CONVERGED_BELOW, PASSES_BELOW

# A run that starts at the answer makes no progress. It is credited with this share of the stiffness: what it would
# have made from a start with three right digits.
cdef double CREDIT = 1e-6
# An objective below this share of the stiffness and of the progress is zero, but for the rounding of its terms.
cdef double CANCELLED = 1e-14
# An objective on its way to zero has no digits of its own to show for it, so it must come this much nearer.
cdef double VANISHING_MARGIN = 10
# Where the parameters have no single answer their step may stay long. It is forgiven at this many times nearer again.
cdef double LONG_STEP_MARGIN = 100


cdef inline double credited_progress(const Yardstick* yardstick) noexcept nogil:
    cdef double size = fabs(yardstick.objective)
    # A parameter with a large offset makes the stiffness enormous, so an objective that is not tiny caps the credit.
    return max(yardstick.progress, min(CREDIT * yardstick.own_stiffness, size if size > TINY_OBJECTIVE else INFINITY))


cdef double objective_scale(const Yardstick* yardstick) noexcept nogil:
    return min(fabs(yardstick.objective), credited_progress(yardstick))


cdef bint is_coarse(const Yardstick* yardstick) noexcept nogil:
    return yardstick.noise > PASSES_BELOW ** 2 * max(yardstick.progress, CREDIT * yardstick.own_stiffness)


cdef Rating rate(const Yardstick* yardstick, double left, double step) noexcept nogil:
    cdef Rating rating
    cdef double size = fabs(yardstick.objective), scale = objective_scale(yardstick), vanishing
    cdef double outer = min(yardstick.stiffness, credited_progress(yardstick))
    rating.optimality = sqrt(left / scale) if left != 0 else 0
    if left >= MOSTLY_ERROR * size or size <= CANCELLED * outer:
        # The objective is on its way to zero, so it is no scale for itself. The step must be small too.
        vanishing = VANISHING_MARGIN * sqrt(left / outer)
        if vanishing < rating.optimality:
            rating.optimality = min(rating.optimality, max(
                vanishing, min(step, LONG_STEP_MARGIN * vanishing) if has_a_floor(size, left) else step))
    rating.passes = rating.optimality <= PASSES_BELOW or max(rating.optimality, step) <= ACCEPTABLE_BELOW
    rating.within_noise = not rating.passes and left <= yardstick.noise
    if left <= yardstick.noise and not rating.optimality <= CONVERGED_BELOW:
        rating.optimality, rating.passes = CONVERGED_BELOW * sqrt(left / max(yardstick.noise, UNDERFLOW_GUARD)), True
    return rating

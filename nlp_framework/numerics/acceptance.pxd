# Whether a step is accepted. Near a solution the decrease drowns in rounding while the step is still accurate. Such a
# step is blind, and is taken on trust. Any other must be large enough to measure, and pass the ratio test.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, sqrt

from nlp_framework.core.tolerances cimport NOISE_MARGIN

cdef extern from * nogil:
    # Ratios of the actual decrease to the predicted one, from More (1978).
    const double ACCEPTABLE_RATIO "1e-4"
    const double POOR_RATIO "0.25"
    const double GOOD_RATIO "0.75"

    # The noise is a bound, and the usual error is smaller: a decrease of this share of it can still show.
    const double MEASURABLE_SHARE "0.25"

    # The error of adding up squares, in units of eps f.
    const double SUM_ROUNDING "16.0"


cdef inline double noise_of_squares(double objective, double terms) noexcept nogil:
    """`terms` is the sum of each |x| times the norm of its column: the residuals err by the last bit of that."""
    terms *= DBL_EPSILON
    return SUM_ROUNDING * DBL_EPSILON * objective + 2 * terms * (sqrt(objective) + terms)


cdef inline bint is_lost_in_noise(double decrease, double noise) noexcept nogil:
    return decrease <= NOISE_MARGIN * noise


cdef inline bint is_blind(double predicted, double decrement, double noise, bint cut) noexcept nogil:
    """Rounding hides the step's decrease, and no longer step would show one: the model has no more, or it was `cut`."""
    return is_lost_in_noise(predicted, noise) and (cut or is_lost_in_noise(decrement, noise))


cdef inline bint is_measurable(double predicted, double noise) noexcept nogil:
    """The step is worth an evaluation, for a ratio test."""
    return predicted > MEASURABLE_SHARE * noise


cdef inline bint is_clearly_measurable(double predicted, double noise) noexcept nogil:
    """The same for a method that takes any decrease, and so has no ratio to tell it from rounding."""
    return predicted > noise


cdef inline bint is_no_worse(double decrease, double noise) noexcept nogil:
    """All that is asked of a blind step."""
    return decrease >= -noise


cdef inline bint is_no_higher(double value, double start, double noise) noexcept nogil:
    """The same, from the two values. The sum is rounded, so this can forgive half a unit in the last place more."""
    return value <= start + noise


cdef inline bint achieves(double decrease, double predicted, double ratio) noexcept nogil:
    return decrease >= ratio * predicted


cdef inline bint is_acceptable(double decrease, double predicted, double noise, bint blind) noexcept nogil:
    """The whole test, for a method that has no use for the ratio itself."""
    return is_no_worse(decrease, noise) if blind else decrease > ACCEPTABLE_RATIO * predicted


cdef inline double reduction_ratio(double decrease, double predicted, double noise, bint blind,
                                   bint failed) noexcept nogil:
    """Actual over predicted, or 1 for a step taken on trust. Once a step has `failed`, no increase is forgiven."""
    if blind and is_no_worse(decrease, noise) and not (failed and decrease < 0):
        return 1
    return decrease / predicted if predicted > 0 else -INFINITY


cdef inline double true_ratio(double decrease, double predicted) noexcept nogil:
    """For the history, which shows what happened even to a step that was taken on trust."""
    return decrease / predicted if predicted > 0 else NAN

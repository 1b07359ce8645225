# The rules of the cures for the two slow phases of Levenberg-Marquardt.
#
# In a curved valley a long step lands on the wall, and short steps from there return to the floor. And where the
# residuals are large Gauss-Newton converges only linearly, which Anderson's extrapolation (1965) speeds up.

from nlp_framework.numerics.acceptance cimport POOR_RATIO, achieves, is_lost_in_noise, is_no_worse

cdef enum:
    CORRECTIONS = 3             # of one trial, at most
    FIRST_CORRECTED = 2         # iterations that find the radius, before a poor trial says anything of a valley
    DEPTH = 2                   # earlier iterates that are combined

cdef extern from * nogil:
    # Of the step before: long enough to cross the valley, too short to leave it again.
    const double CORRECT_SHARE "0.25"
    # Convergence is linear if an iteration leaves more than the first share of the decrement, and the decrement is
    # less than the second share of the objective.
    const double QUADRATIC_SHARE "1e-6"
    const double LARGE_RESIDUAL_SHARE "0.03"
    # Two changes of the step are one direction if the squared sine between them is less than this.
    const double PARALLEL "1e-6"
    # An extrapolation of more than ten Gauss-Newton steps, which is this many squared, comes from rounding or a bend.
    const double LONGEST_EXTRAPOLATION "100.0"


cdef inline bint converges_linearly(double decrement, double last_decrement, double objective) noexcept nogil:
    return QUADRATIC_SHARE * last_decrement < decrement < LARGE_RESIDUAL_SHARE * objective


cdef inline void mixing_weights(double a, double b, double c, double u, double v, double* gamma) noexcept nogil:
    """Solve [a b; b c] gamma = -(u, v): products of two changes of the step, with each other and with the step."""
    gamma[0], gamma[1] = -u / a, 0
    if a * c - b * b > PARALLEL * a * c:
        gamma[0], gamma[1] = (b * v - c * u) / (a * c - b * b), (b * u - a * v) / (a * c - b * b)


cdef inline bint is_worth_trying(double square, double slope, double decrement) noexcept nogil:
    """For an extrapolated step, whose image under J has this square."""
    return square < LONGEST_EXTRAPOLATION * decrement and slope < 0


cdef inline bint keeps_extrapolation(double decrease, double decrement, double noise) noexcept nogil:
    return is_lost_in_noise(decrement, noise) and is_no_worse(decrease, noise) or (
        achieves(decrease, decrement, POOR_RATIO))


cdef inline bint is_beyond_correction(double promised, double objective, double predicted) noexcept nogil:
    """Even at the value that a correction promises, the step from `objective` would be a poor one."""
    return promised > objective - POOR_RATIO * predicted

# The thresholds that several modules share. Each one's C name is its value, so the compiler folds it.

cdef extern from * nogil:
    # Guards that leave eight decades before a double underflows or overflows.
    const double UNDERFLOW_GUARD "1e-300"
    const double OVERFLOW_GUARD "1e300"
    # The same for a number that will be squared.
    const double SQRT_UNDERFLOW_GUARD "1e-150"
    const double SQRT_OVERFLOW_GUARD "1e150"

    # The noise is only an estimate, so a decrease of up to this many times it may be rounding alone.
    const double NOISE_MARGIN "16.0"

    # A violation of this share of a constraint's terms is taken for rounding.
    const double FEASIBILITY_TOLERANCE "1e-11"
    # And one of this share is rounding beyond doubt: that of a sum of some hundreds of terms.
    const double ROUNDED_VIOLATION "1e-13"
    # A parameter that passes through zero still has this share of its scale for a size.
    const double SIZE_FLOOR "1e-2"
    # Sizes are squared and multiplied, and must stay finite.
    const double SMALLEST_SIZE "1e-140"
    const double LARGEST_SIZE "1e140"

    # The safeguards on the parabola's minimiser after a failed step, as shares of that step: More (1978), (4.5).
    const double SHORTEST_BACKTRACK "0.1"
    const double LONGEST_BACKTRACK "0.5"

    # More and Sorensen's sigma_1: a trust-region step's length, and its model's value, are this close to the best.
    const double RADIUS_TOLERANCE "0.1"
    # Their safeguard: a multiplier that leaves its bracket starts again at least this share of the way up it.
    const double MULTIPLIER_SAFEGUARD "1e-3"

    # Powell (1978): a damped secant update keeps y's at this share of s'Hs, and so H positive definite.
    const double POWELL_DAMPING "0.2"

cdef enum:
    ALWAYS_DENSE = 1000     # a square matrix of up to this order is within the limits, and needs no check
    INSTEP_SEARCHES = 5     # SAS's INSTEP caps the first trial of this many searches

"""The line searches, as rules for choosing lengths. What a length means is the business of a `Line`."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from nlp_framework.core.tolerances cimport LONGEST_BACKTRACK, NOISE_MARGIN, SHORTEST_BACKTRACK
from nlp_framework.linalg.dense cimport clip

cdef enum:
    MOST_TRIALS = 120                       # of a search that interpolates: a backstop, as rounding ends it sooner
    MOST_GOLDEN_TRIALS = 4 * MOST_TRIALS    # each gains less than an interpolation does
    MOST_HALVINGS = 10 * MOST_TRIALS        # enough to go from 1 to the least double
    MOST_SLOPE_SECTIONS = 4                 # by slopes alone, which are nearly linear over so short a step
    CAUTIOUS_TRIALS = 3                     # if this many find no decrease, the first was far too long

# Fletcher (1987), section 2.6.
cdef double RHO = 0.01, TAU1 = 9, TAU2 = 0.1, TAU3 = 0.5

cdef double GOLDEN = (3 - sqrt(5)) / 2      # the smaller part of the golden section
cdef double GOLDEN_BRACKET = 0.05           # of the step: where that search ends
cdef double NARROWEST_BRACKET = 1e-10       # of the step: where the others give up
cdef double DOUBLING = 2, QUADRUPLING = 4   # the fixed ratios of extrapolation; the first is also Fletcher's least
cdef double UNBOUNDED_VALUE = -1e100        # no search extrapolates past it, so the run can stop before an overflow

# The safeguards on the secant step between Goldstein's lines, as shares of the bracket.
cdef double LEAST_SECANT = 0.3, MOST_SECANT = 0.9

# Rounding.
cdef double TRUST_MARGIN = 2 * NOISE_MARGIN     # of the noise, for a slope: it promises twice what a parabola gives
cdef double RESOLUTION = 4                      # a bracket is given up once this many of it would change nothing
cdef double TOLERATED_RISE = 4                  # times the noise: a higher point is too far, whatever its slope

# The search by slopes.
cdef double MOST_EXTRAPOLATION = 1e3                    # times the length, where the slope has hardly changed
cdef double LEAST_SECTION = 0.01, MOST_SECTION = 0.99   # of the bracket: the secant step stays off its ends

ctypedef struct Trial:
    double length
    double value
    double slope


cdef class Line:
    cdef double value(self, double length) noexcept nogil:
        return NAN

    cdef double slope(self) noexcept nogil:
        return NAN

    cdef void keep(self) noexcept nogil:
        pass


cdef inline bint falls_enough(Line line, double length, double value, double share) noexcept nogil:
    """Goldstein's right-hand condition; Meyer's (3.4)."""
    return value <= line.start + share * length * line.start_slope and value < line.start


cdef inline bint long_enough(Line line, double length, double value) noexcept nogil:
    """Goldstein's left-hand condition."""
    return value >= line.start + (1 - RHO) * length * line.start_slope


cdef inline bint invisible(Line line, double length) noexcept nogil:
    return -line.start_slope * fabs(length) <= line.noise


cdef inline bint has_collapsed(Line line, double best, double other) noexcept nogil:
    """Nothing tells the two ends of a bracket apart."""
    return invisible(line, RESOLUTION * (other - best)) or fabs(other - best) <= NARROWEST_BRACKET * best


cdef double search_line(Line line, int method, double first, double precision) noexcept nogil:
    if not line.start_slope < 0 or not line.reach > 0:
        return 0
    first = min(first, line.reach)
    if invisible(line, first / NOISE_MARGIN):
        first = by_slopes(line, first, precision)
        if first >= 0:
            return first
        first = -first
    if method <= LIS_QUADRUPLING:
        return bracket_and_section(line, method, first, precision)
    if method == LIS_GOLDEN_SECTION:
        return golden_section(line, first)
    if method == LIS_BISECTION:
        return bisection(line, first)
    return backtrack(line, first, RHO, False, MOST_HALVINGS)


cdef double backtrack(Line line, double first, double share, bint interpolate, int trials) noexcept nogil:
    cdef double value, promised, minimiser, length = min(first, line.reach)
    cdef int trial
    cdef bint trusted
    if not line.start_slope < 0 or not length > 0:
        return 0
    for trial in range(trials):
        value = line.value(length)
        trusted = trial == 0 and invisible(line, length / TRUST_MARGIN) and value <= line.start + line.noise
        if trusted or falls_enough(line, length, value, share):
            line.keep()
            return length
        if value != value or invisible(line, RESOLUTION * length):
            break
        if interpolate:
            promised = -line.start_slope * length
            minimiser = promised / (2 * (value - line.start + promised))
            length *= clip(minimiser, SHORTEST_BACKTRACK, LONGEST_BACKTRACK)
        else:
            length /= 2
    return 0


cdef double by_slopes(Line line, double length, double precision) noexcept nogil:
    """Where rounding hides the decrease, look for a small slope instead (as Hager and Zhang, 2005, do).

    Returns minus a length at which to start afresh, if the steps grow long enough to be measured after all.
    """
    cdef Trial low = Trial(0, line.start, line.start_slope), high = Trial(INFINITY, NAN, NAN)
    cdef double value, slope, growth, share
    cdef int sections = 0
    while sections < MOST_SLOPE_SECTIONS:
        value = line.value(length)
        if value != value:
            break
        slope = line.slope() if value <= line.start + TOLERATED_RISE * line.noise else NAN
        if fabs(slope) <= -precision * line.start_slope or slope < 0 and length >= line.reach:
            line.keep()
            return length
        if slope < 0:
            low = Trial(length, value, slope)
        else:
            high = Trial(length, value, slope)
        if high.length == INFINITY:
            growth = line.start_slope / (line.start_slope - slope) if slope > line.start_slope else INFINITY
            length = min(line.reach, length * clip(growth, DOUBLING, MOST_EXTRAPOLATION))
            if not invisible(line, length / NOISE_MARGIN):
                return -length
        else:
            sections += 1
            share = low.slope / (low.slope - high.slope) if high.slope > 0 else SHORTEST_BACKTRACK
            length = low.length + clip(share, LEAST_SECTION, MOST_SECTION) * (high.length - low.length)
    return 0


cdef double interpolate(Trial near, Trial far, double lowest, double highest) noexcept nogil:
    """The least point in [lowest, highest] of the parabola or cubic through two trials, which lie at 0 and 1."""
    cdef double width = far.length - near.length, d0 = near.slope * width, rise = far.value - near.value
    cdef double eta = rise - d0, xi = 0, z, best = lowest
    if not isfinite(far.value):
        return near.length + lowest * width
    if isfinite(far.slope):
        eta, xi = 3 * rise - 2 * d0 - far.slope * width, d0 + far.slope * width - 2 * rise
    cdef double size = max(fabs(d0), fabs(eta), fabs(xi))
    d0, eta, xi = d0 / size, eta / size, xi / size
    if highest * (d0 + highest * (eta + highest * xi)) < lowest * (d0 + lowest * (eta + lowest * xi)):
        best = highest
    z = -d0 / (eta + sqrt(eta * eta - 3 * xi * d0))
    if lowest < z < highest and z * (d0 + z * (eta + z * xi)) <= best * (d0 + best * (eta + best * xi)):
        best = z
    return near.length + best * width


cdef double toward_middle(Line line, Trial near, Trial far) noexcept nogil:
    """The secant step to the line midway between Goldstein's two."""
    cdef double below = line.start + near.length * line.start_slope / 2 - near.value
    cdef double above = far.value - line.start - far.length * line.start_slope / 2
    return near.length + clip(below / (below + above), LEAST_SECANT, MOST_SECANT) * (far.length - near.length)


cdef double bracket_and_section(Line line, int method, double length, double precision) noexcept nogil:
    """Fletcher's search, LIS 2 and 3. LIS 1 accepts by Goldstein's test; 4 and 5 extrapolate in fixed ratios."""
    cdef Trial low = Trial(0, line.start, line.start_slope), high = Trial(INFINITY, NAN, NAN), trial, previous
    cdef int _count
    cdef bint lower, goldstein = method == LIS_GOLDSTEIN
    cdef double nearest
    for _count in range(MOST_TRIALS):
        trial = Trial(length, line.value(length), NAN)
        if trial.value != trial.value:
            break
        lower = falls_enough(line, length, trial.value, RHO) and (trial.value < low.value or goldstein)
        if lower or method != LIS_FLETCHER and isfinite(trial.value):
            trial.slope = line.slope()
        if goldstein and high.length < INFINITY and falls_enough(line, length, trial.value, RHO) \
                and trial.slope == trial.slope and not long_enough(line, length, trial.value):
            line.keep()     # too short by Goldstein's test, whatever its slope says
            low, length = trial, toward_middle(line, trial, high)
            continue
        if not lower or trial.slope != trial.slope:
            high = trial
            high.value = INFINITY if lower else trial.value
        else:
            line.keep()
            if long_enough(line, length, trial.value) if goldstein else (
                    fabs(trial.slope) <= -precision * line.start_slope):
                return length
            previous, low = low, trial
            if trial.slope * (high.length - trial.length) >= 0 and not goldstein:
                high = previous
            elif length >= line.reach or trial.value < UNBOUNDED_VALUE:
                return length
            elif high.length == INFINITY:
                if method >= LIS_DOUBLING:
                    length *= DOUBLING if method == LIS_DOUBLING else QUADRUPLING
                else:
                    length = interpolate(previous, low, DOUBLING, 1 + TAU1)
                length = min(length, line.reach)
                continue
        if has_collapsed(line, low.length, high.length):
            break
        nearest = TAU2 if low.length or _count < CAUTIOUS_TRIALS else TAU2 ** 3
        length = interpolate(low, high, nearest, 1 - TAU3)
    return low.length


cdef double golden_section(Line line, double length) noexcept nogil:
    """Bracket a minimum, then shrink the bracket to a twentieth of the step."""
    cdef Trial best = Trial(0, line.start, NAN)
    cdef double value, left = 0, right = INFINITY
    cdef int _count
    for _count in range(MOST_GOLDEN_TRIALS):
        value = line.value(length)
        if value != value:
            break
        if value < best.value and falls_enough(line, length, value, RHO):
            line.keep()
            if length > best.length:
                left = best.length
            else:
                right = best.length
            best = Trial(length, value, NAN)
        elif length > best.length:
            right = length
        else:
            left = length
        if right == INFINITY:
            if length >= line.reach or value < UNBOUNDED_VALUE:
                break
            length = min(line.reach, left + (length - left) / GOLDEN)
        elif right - left <= GOLDEN_BRACKET * best.length or invisible(line, RESOLUTION * (right - left)):
            break
        elif right - best.length > best.length - left:
            length = best.length + GOLDEN * (right - best.length)
        else:
            length = best.length - GOLDEN * (best.length - left)
    return best.length


cdef double bisection(Line line, double length) noexcept nogil:
    """Double, then halve the bracket, until both of Goldstein's conditions hold (Polak 1971)."""
    cdef double value, too_short = 0, too_long = INFINITY
    cdef int _count
    for _count in range(MOST_HALVINGS):
        value = line.value(length)
        if value != value:
            break
        if not falls_enough(line, length, value, RHO):
            too_long = length
        else:
            line.keep()
            too_short = length
            if long_enough(line, length, value) or length >= line.reach or value < UNBOUNDED_VALUE:
                break
        if has_collapsed(line, too_short, too_long):
            break
        length = min(DOUBLING * length, line.reach) if too_long == INFINITY else (too_short + too_long) / 2
    return too_short

"""The line searches, as rules for choosing lengths. What a length means is the business of a `Line`."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from nlp_framework.linalg.dense cimport clip

cdef enum:
    MOST_TRIALS = 120

# Fletcher (1987), section 2.6.
cdef double RHO = 0.01, TAU1 = 9, TAU2 = 0.1, TAU3 = 0.5
cdef double GOLDEN = (3 - sqrt(5)) / 2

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


cdef double search_line(Line line, int method, double first, double precision) noexcept nogil:
    if not line.start_slope < 0 or not line.reach > 0:
        return 0
    first = min(first, line.reach)
    if invisible(line, first / 16):
        first = by_slopes(line, first, precision)
        if first >= 0:
            return first
        first = -first
    if method <= 5:
        return bracket_and_section(line, method, first, precision)
    if method == 6:
        return golden_section(line, first)
    if method == 7:
        return bisection(line, first)
    return backtrack(line, first, RHO, False, 10 * MOST_TRIALS)


cdef double backtrack(Line line, double first, double share, bint interpolate, int trials) noexcept nogil:
    cdef double value, promised, length = min(first, line.reach)
    cdef int trial
    if not line.start_slope < 0 or not length > 0:
        return 0
    for trial in range(trials):
        value = line.value(length)
        if falls_enough(line, length, value, share) or (
                trial == 0 and invisible(line, length / 32) and value <= line.start + line.noise):
            line.keep()
            return length
        if value != value or invisible(line, 4 * length):
            break
        if interpolate:
            promised = -line.start_slope * length
            length *= clip(promised / (2 * (value - line.start + promised)), 0.1, 0.5)
        else:
            length /= 2
    return 0


cdef double by_slopes(Line line, double length, double precision) noexcept nogil:
    """Where rounding hides the fall, look for a small slope instead (as Hager and Zhang, 2005, do).

    Returns minus a length at which to start afresh, if the steps grow long enough to be measured after all.
    """
    cdef Trial low = Trial(0, line.start, line.start_slope), high = Trial(INFINITY, NAN, NAN)
    cdef double value, slope
    cdef int sections = 0
    while sections < 4:
        value = line.value(length)
        if value != value:
            break
        slope = line.slope() if value <= line.start + 4 * line.noise else NAN
        if fabs(slope) <= -precision * line.start_slope or slope < 0 and length >= line.reach:
            line.keep()
            return length
        if slope < 0:
            low = Trial(length, value, slope)
        else:
            high = Trial(length, value, slope)
        if high.length == INFINITY:
            length = min(line.reach, length * (clip(line.start_slope / (line.start_slope - slope), 2, 1e3)
                                               if slope > line.start_slope else 1e3))
            if not invisible(line, length / 16):
                return -length
        else:
            sections += 1
            slope = clip(low.slope / (low.slope - high.slope), 0.01, 0.99) if high.slope > 0 else 0.1
            length = low.length + slope * (high.length - low.length)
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
    return near.length + clip(below / (below + above), 0.3, 0.9) * (far.length - near.length)


cdef double bracket_and_section(Line line, int method, double length, double precision) noexcept nogil:
    """Fletcher's search, LIS 2 and 3. LIS 1 accepts by Goldstein's test; 4 and 5 extrapolate in fixed ratios."""
    cdef Trial low = Trial(0, line.start, line.start_slope), high = Trial(INFINITY, NAN, NAN), trial, previous
    cdef int _count
    cdef bint lower
    for _count in range(MOST_TRIALS):
        trial = Trial(length, line.value(length), NAN)
        if trial.value != trial.value:
            break
        lower = falls_enough(line, length, trial.value, RHO) and (trial.value < low.value or method == 1)
        if lower or method != 2 and isfinite(trial.value):
            trial.slope = line.slope()
        if method == 1 and high.length < INFINITY and falls_enough(line, length, trial.value, RHO) \
                and trial.slope == trial.slope and not long_enough(line, length, trial.value):
            line.keep()     # too short by Goldstein's test, whatever its slope says
            low, length = trial, toward_middle(line, trial, high)
            continue
        if not lower or trial.slope != trial.slope:
            high = trial
            high.value = INFINITY if lower else trial.value
        else:
            line.keep()
            if long_enough(line, length, trial.value) if method == 1 else (
                    fabs(trial.slope) <= -precision * line.start_slope):
                return length
            previous, low = low, trial
            if trial.slope * (high.length - trial.length) >= 0 and method != 1:
                high = previous
            elif length >= line.reach or trial.value < -1e100:
                return length
            elif high.length == INFINITY:
                length = length * (2 if method == 4 else 4) if method >= 4 else interpolate(previous, low, 2, 1 + TAU1)
                length = min(length, line.reach)
                continue
        if invisible(line, 4 * (high.length - low.length)) or fabs(high.length - low.length) <= 1e-10 * low.length:
            break
        length = interpolate(low, high, TAU2 if low.length or _count < 3 else TAU2 ** 3, 1 - TAU3)
    return low.length


cdef double golden_section(Line line, double length) noexcept nogil:
    """Bracket a minimum, then shrink the bracket to a twentieth of the step."""
    cdef Trial best = Trial(0, line.start, NAN)
    cdef double value, left = 0, right = INFINITY
    cdef int _count
    for _count in range(4 * MOST_TRIALS):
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
            if length >= line.reach or value < -1e100:
                break
            length = min(line.reach, left + (length - left) / GOLDEN)
        elif right - left <= 0.05 * best.length or invisible(line, 4 * (right - left)):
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
    for _count in range(10 * MOST_TRIALS):
        value = line.value(length)
        if value != value:
            break
        if not falls_enough(line, length, value, RHO):
            too_long = length
        else:
            line.keep()
            too_short = length
            if long_enough(line, length, value) or length >= line.reach or value < -1e100:
                break
        if invisible(line, 4 * (too_long - too_short)) or too_long - too_short <= 1e-10 * too_short:
            break
        length = min(2 * length, line.reach) if too_long == INFINITY else (too_short + too_long) / 2
    return too_short

# More's (1978) Algorithm 5.5: the search for the damping at which a step's length is within a tenth of the radius.

from libc.math cimport fabs, sqrt

from nlp_framework.core.tolerances cimport MULTIPLIER_SAFEGUARD, RADIUS_TOLERANCE, UNDERFLOW_GUARD

cdef enum:
    MOST_DAMPINGS = 20      # tried for one radius. The search usually needs two

ctypedef struct DampingSearch:
    double radius
    double low
    double high
    double damping          # the next to try
    double length           # of the last step


cdef inline bint needs_damping(double length, double radius) noexcept nogil:
    return not length <= (1 + RADIUS_TOLERANCE) * radius


cdef inline double damping_change(double length, double radius, double shrinkage) noexcept nogil:
    """What Hebden's rational model asks for: (5.4). `shrinkage` is the derivative of -log(length) by the damping."""
    return (length - radius) / radius / shrinkage


cdef inline void safeguard(DampingSearch* search) noexcept nogil:
    if not 0 < search.damping <= search.high:
        search.damping = max(MULTIPLIER_SAFEGUARD * search.high, sqrt(search.low) * sqrt(search.high), UNDERFLOW_GUARD)


cdef inline DampingSearch begin_search(double radius, double length, double low, double slope,
                                       double guess) noexcept nogil:
    """`length` is that of the undamped step, `low` the change that it asks for, and `slope` the scaled |J'r|."""
    cdef double high = slope / radius
    low = low if 0 <= low < high else 0
    cdef DampingSearch search = DampingSearch(radius, low, high, min(max(guess, low), high), length)
    safeguard(&search)
    return search


cdef inline bint ends_search(DampingSearch* search, double length) noexcept nogil:
    """Take the length of the step for `search.damping`, and say whether that will do."""
    cdef double earlier = search.length, radius = search.radius
    cdef bint stays_inside = search.low == 0 and length < radius and length <= earlier < radius     # at any damping
    search.length = length
    return fabs(length - radius) <= RADIUS_TOLERANCE * radius or stays_inside


cdef inline void narrow_search(DampingSearch* search, double shrinkage) noexcept nogil:
    if search.length > search.radius:
        search.low = max(search.low, search.damping)
    else:
        search.high = min(search.high, search.damping)
    search.damping = max(search.low, search.damping + damping_change(search.length, search.radius, shrinkage))
    safeguard(search)

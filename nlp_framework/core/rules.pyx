"""The stop rules: those of SAS, which are off unless asked for, and `precision`, which has no units."""

from libc.float cimport DBL_EPSILON
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN, fabs

from nlp_framework.core.stops cimport (
    ABSCONV, ABSFCONV, ABSGCONV, ABSXCONV, FCONV, FCONV2, GCONV, GCONV2, PRECISION, RUNNING, XCONV,
)

from nlp_framework.errors import PluginError

RULE_NAMES = {
    "absconv": ABSCONV, "absfconv": ABSFCONV, "absgconv": ABSGCONV, "absxconv": ABSXCONV, "fconv": FCONV,
    "gconv": GCONV, "xconv": XCONV, "fconv2": FCONV2, "gconv2": GCONV2,
}

cdef double DEFAULT_PRECISION = 1e-9    # nine digits, which exact derivatives can deliver
cdef enum:
    DEFAULT_ITERATIONS = 10_000         # a backstop: the stop rules should end a run long before

# The rule `precision`. The decrement goes as the square of the distance left.
cdef double DECREMENT_MARGIN = 1e-2     # so this asks for one more digit of the parameters than `precision` does
cdef double SETTLED_SHARE = 1e-10       # of the objective's scale: with no more left, a short step can be believed
cdef double VANISHED_SHARE = 1e-16      # the same for an objective on its way to zero: the rounding of its decrease
cdef double STUCK_SHARE = 1e-6          # the same, once the step is too short to change any parameter

# A run crawls if its relative step is this short, and gains less than this factor in the objective.
cdef double CRAWLING_STEP = 1e-4, CRAWLING_GAIN = 1e3
cdef double DEGENERATE_MARGIN = 1e-5    # on precision^4, which is what is left of a quartic at that precision
cdef double MOST_DECREASE = 1e30        # that counts there, or from an absurd start any value would look like zero


cdef class Rules:
    """`options` have been checked by the registry. A rule is a tolerance, or (tolerance, iterations running)."""

    def __cinit__(self, dict options, bint maximize):
        cdef int k
        for k in range(RULES):
            self.tolerance[k] = NAN
        self.given, self.gconv_factor, self.ignored = frozenset(options), 2, ()
        self.precision, self.max_iterations = DEFAULT_PRECISION, DEFAULT_ITERATIONS
        self.max_seconds, self.max_evaluations = INFINITY, LLONG_MAX
        self.stage_iterations = self.max_iterations
        if not options:
            return
        for name, k in RULE_NAMES.items():
            if name in options:
                rule = options[name]
                self.tolerance[k], self.needed[k] = rule if isinstance(rule, tuple) else (rule, 1)
                self.any_set = True
        if maximize:
            self.tolerance[<int>ABSCONV] *= -1
        self.precision = options.get("precision", self.precision)
        self.fsize, self.xsize = options.get("fsize", 0), options.get("xsize", 0)
        self.min_iterations = min(options.get("min_iterations", 0), LLONG_MAX)
        self.max_iterations = min(options.get("max_iterations", self.max_iterations), LLONG_MAX - 1)
        self.stage_iterations = self.max_iterations
        self.max_evaluations = min(options.get("max_evaluations", LLONG_MAX), LLONG_MAX)
        self.max_seconds = options.get("max_seconds", INFINITY)
        self.callback, self.seed = options.get("callback"), options.get("seed", 0)

    cdef int prefer(self, str name, double value) except -1:
        if name not in ("precision", "max_iterations", "gconv_factor"):
            raise PluginError(f"A solver can prefer a precision, max_iterations or a gconv_factor, but not '{name}'.")
        if name == "gconv_factor":
            self.gconv_factor = value
        elif name == "precision" and name not in self.given:
            self.precision = value
        elif name == "max_iterations" and name not in self.given and not self.staged:
            self.max_iterations = self.stage_iterations = <long long>value
        return 0

    cdef void open_stage(self, double precision, long long last_iteration) noexcept nogil:
        self.precision, self.stage_iterations = precision, min(self.max_iterations, last_iteration)

    cdef void clear(self) noexcept nogil:
        cdef int k
        for k in range(RULES):
            self.streak[k] = 0

    cdef Stop test(self, const Progress* now) noexcept nogil:
        cdef double measures[RULES]
        cdef double size = fabs(now.objective), change = fabs(now.objective - now.previous)
        cdef int k
        cdef Stop fired = RUNNING
        if self.any_set:
            measures[<int>ABSCONV] = now.objective
            measures[<int>ABSFCONV] = change
            measures[<int>ABSGCONV] = now.max_gradient
            measures[<int>ABSXCONV] = now.last_length
            measures[<int>FCONV] = ratio(change, max(fabs(now.previous), self.fsize))
            measures[<int>GCONV] = ratio(self.gconv_factor * now.sas_decrement, max(size, self.fsize))
            measures[<int>XCONV] = now.last_relative
            measures[<int>FCONV2] = now.sas_decrement
            measures[<int>GCONV2] = now.scaled_gradient
            for k in range(RULES - 1, 0, -1):
                if not now.repeated:
                    self.streak[k] = self.streak[k] + 1 if measures[k] <= self.tolerance[k] else 0
                if self.streak[k] and self.streak[k] >= self.needed[k]:
                    fired = <Stop>k
            if fired:
                return fired
        return PRECISION if now.settled and precise(now, self.precision) else RUNNING


cdef inline double ratio(double value, double size) noexcept nogil:
    return 0 if value == 0 else value / size


cdef inline bint precise(const Progress* now, double precision) noexcept nogil:
    # The decrease since the start stands in for |f| where it is smaller, so that a constant added to f changes nothing.
    cdef double size = fabs(now.objective), left = now.decrement, step = now.relative_step
    if left <= DECREMENT_MARGIN * precision * precision * min(size, now.fall):
        return True
    # At a degenerate minimum the last digits come one at a time, long after the objective has vanished.
    cdef bint crawling = step <= CRAWLING_STEP and size < now.previous < CRAWLING_GAIN * size
    if crawling and size < DEGENERATE_MARGIN * (precision * precision) ** 2 * min(now.fall, MOST_DECREASE):
        return True
    # A step can be small only because a parameter has a large offset, so the objective must have settled too:
    # on its own scale, or, if it is on its way to zero, on the scale of its decrease.
    cdef bint vanishing = left >= MOSTLY_ERROR * size
    if left <= SETTLED_SHARE * min(size, now.fall) or vanishing and left <= VANISHED_SHARE * now.fall:
        return step <= precision or crawling and vanishing and left <= SETTLED_SHARE * precision * precision * now.fall
    return step <= DBL_EPSILON and left <= STUCK_SHARE * max(size, now.fall)

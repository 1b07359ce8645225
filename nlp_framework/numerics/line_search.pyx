"""Line searches on the objective, with SAS's three-step rule for the first trial."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from nlp_framework.core.tolerances cimport INSTEP_SEARCHES
from nlp_framework.linalg.dense cimport clip, dot, equal
from nlp_framework.numerics.line cimport LIS_ARMIJO, LIS_FLETCHER, backtrack, search_line

# SAS's defaults: LSPRECISION for BFGS, and DAMPSTEP where it is given no value.
cdef double DEFAULT_PRECISION = 0.4, DEFAULT_DAMPSTEP = 2

# SAS's first trial is the last decrease over the slope, kept within these.
cdef double SHORTEST_FIRST_TRIAL = 0.1, LONGEST_FIRST_TRIAL = 10
cdef double SLOPE_ROUNDING = 100    # times eps of the last decrease: a smaller slope is not divided by

cdef double ARMIJO_HEAD_START = 4   # where the unit is a guess, since Armijo's rule never lengthens a step
cdef double RETREAT = 4             # the reach is this much shorter than a step that ends with no gradient


cdef double longest_first_trial(bint dampstep) noexcept nogil:
    return 1 if dampstep else LONGEST_FIRST_TRIAL


cdef class LineSearch(Line):
    def __cinit__(self, ActiveSet region not None, int method=LIS_FLETCHER, double precision=DEFAULT_PRECISION,
                  dampstep=None, instep=None):
        self.region, self.run, self.method, self.precision = region, region.run, method, precision
        self.origin, self.trial, self.best = Point(0, 0, region.arena), self.run.point(), self.run.point()
        self.dampstep = DEFAULT_DAMPSTEP if dampstep is True else dampstep or 0
        self.instep = instep or INFINITY
        self.length_column, self.slope_column = self.run.column("step_size"), self.run.column("slope")
        self.begin()

    cdef void begin(self) noexcept nogil:
        self.searches, self.unit = 0, 1

    cdef bint along(self, Point point, const double* direction) noexcept nogil:
        if self.region.obstructs(point, direction):
            return False
        self.aim(point, direction, self.region.rounding(point))
        if not self.find():
            return False
        point.swap(self.best)
        return True

    cdef bint shorten(self, Model model, Point point, double share, bint interpolate, int trials) noexcept nogil:
        cdef double length = 1
        self.aim(point, model.step, model.noise)
        while self.conclude(backtrack(self, length, share, interpolate, trials)):
            if model.accept(point, self.best):
                return True
            length = self.length / 2
        return False

    cdef void aim(self, Point point, const double* direction, double noise) noexcept nogil:
        self.origin.x, self.origin.g, self.direction = point.x, point.g, direction
        self.start, self.start_slope, self.noise = point.f, dot(point.n, point.g, direction), noise
        self.reach = self.region.longest if self.bends else self.region.reach

    cdef double first_length(self) noexcept nogil:
        cdef double length = 1, slope = fabs(self.start_slope) * self.unit
        if self.searches and self.dampstep:
            length = min(1.0, self.dampstep * self.length / self.unit)
        elif self.searches and slope >= DBL_EPSILON * max(SLOPE_ROUNDING * self.last_fall, fabs(self.start)):
            length = clip(self.last_fall / slope, SHORTEST_FIRST_TRIAL, LONGEST_FIRST_TRIAL)
        if self.method == LIS_ARMIJO and self.unit != 1 and not self.dampstep:
            length *= ARMIJO_HEAD_START
        if self.searches < INSTEP_SEARCHES:
            length = min(length, self.instep / self.unit)
        return min(length * self.unit, self.reach)

    cdef bint find(self) noexcept nogil:
        cdef double length = search_line(self, self.method, self.first_length(), self.precision)
        # The searches that use no slopes may end where the gradient is undefined.
        while length > 0 and not self.best_has_slope and not self.run.differentiate(self.best):
            if self.run.stop:
                break
            self.reach = length / RETREAT
            length = search_line(self, self.method, self.reach, self.precision)
        if length > 0 and self.run.stop:
            self.run.keep(self.best)  # a limit came in mid-search: keep what was gained
            return False
        return self.conclude(length)

    cdef bint conclude(self, double length) noexcept nogil:
        if not length > 0 or equal(self.run.n, self.best.x, self.origin.x):
            return False
        self.length, self.last_fall = length, fabs(self.start - self.best.f)
        self.searches += 1
        self.run.note(self.length_column, length)
        self.run.note(self.slope_column, self.start_slope)
        return True

    cdef double value(self, double length) noexcept nogil:
        self.has_slope = False
        self.region.move(self.origin, length, self.direction, self.trial)
        return NAN if self.run.stop else self.trial.f

    cdef double slope(self) noexcept nogil:
        cdef int j
        cdef double total = 0
        self.has_slope = self.run.differentiate(self.trial)
        if not self.has_slope:
            return NAN
        if not self.bends:
            return dot(self.run.n, self.trial.g, self.direction)
        for j in range(self.run.n):
            if self.run.domain.low[j] < self.trial.x[j] < self.run.domain.high[j]:
                total += self.trial.g[j] * self.direction[j]
        return total

    cdef void keep(self) noexcept nogil:
        self.best.swap(self.trial)
        self.best_has_slope = self.has_slope

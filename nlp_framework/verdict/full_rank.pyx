"""The shortcut for a fit whose Jacobian has full rank: Gauss-Newton's step, from the factor that the solver left."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite, sqrt

from nlp_framework.core.rules cimport has_a_floor
from nlp_framework.core.scales cimport relative_change
from nlp_framework.core.tolerances cimport NOISE_MARGIN
from nlp_framework.linalg.dense cimport axpy, column_norm, dot, solve_upper
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.verdict.rating cimport Rating, Yardstick, objective_scale, rate
from nlp_framework.verdict.thresholds cimport (
    ACCEPTABLE_BELOW, AT_LIMIT, CONVERGED_BELOW, NOISE_FACTOR, PASSES_BELOW, ROUGHEST, UNSQUARED_BELOW,
)

# A column with less than this share outside the others' span gives a step with too few digits to go by.
cdef double INDEPENDENT = 1e-7
# A long step that gains no more than this share of the sum of squares is one along which the data say nothing.
cdef double IMPERCEPTIBLE = 1e-14
# The value that tests a caller's Jacobian is taken where the sum of squares should rise by this share of itself, and
# by this many times its rounding. The rise may be off by that factor, since Gauss-Newton leaves out some curvature.
cdef double TEST_RISE = 1e-8, TEST_OVER_NOISE = 1e6, TEST_AGREEMENT = 10


cdef class FullRankFit:
    def __cinit__(self, Domain domain not None):
        self.arena, self.domain = Arena(), domain
        self.step, self.scale = self.arena.reals(domain.n), self.arena.reals(domain.n)

    cdef bint passes(self, Point point, Evaluator source, const double* start, double first_objective) noexcept nogil:
        cdef int j, n = point.n
        cdef double column, terms = 0, left = 0, stiffness = 0
        cdef const double* r = source.factor_at(point.x)
        if r == NULL or not (isfinite(point.f) and first_objective > UNSQUARED_BELOW) or not self.is_interior(
                point, source.entries):
            return False
        for j in range(n):
            column = column_norm(j + 1, r + j, n + 1)
            # A parameter that never moved may be held on a ridge by symmetry, and J'J cannot show a ridge.
            if not fabs(r[j * (n + 1) + j]) > INDEPENDENT * column or point.x[j] == start[j]:
                return False
            terms += column * fabs(point.x[j])
            stiffness += (column * point.x[j]) ** 2
            self.scale[j] = fabs(self.domain.origin[j]) or sqrt(first_objective) / column
            self.step[j] = -r[j * (n + 1) + n]
            left += self.step[j] * self.step[j]
        solve_upper(n, r, n + 1, self.step)
        # Each residual errs by the last bit of the model's terms, independently of the others.
        terms *= DBL_EPSILON
        self.noise = DBL_EPSILON * point.f + terms * (sqrt(point.f / source.residual_count) / NOISE_FACTOR + terms)
        if self.noise > ROUGHEST * max(point.f, fabs(first_objective - point.f)):
            return False
        cdef Yardstick yardstick = Yardstick(point.f, fabs(first_objective - point.f), stiffness, stiffness,
                                             NOISE_FACTOR * self.noise)
        cdef double step = relative_change(n, point.x, self.step, self.scale if has_a_floor(point.f, left) else NULL)
        cdef Rating rating = rate(&yardstick, left, step)
        self.optimality = rating.optimality
        self.tolerance = left + PASSES_BELOW ** 2 * objective_scale(&yardstick) + NOISE_MARGIN * yardstick.noise
        return rating.optimality <= (PASSES_BELOW if source.differenced else CONVERGED_BELOW) and (
            step <= ACCEPTABLE_BELOW or left <= IMPERCEPTIBLE * point.f)

    cdef bint is_interior(self, Point point, const double* entries) noexcept nogil:
        cdef int i
        cdef double value
        for i in range(0 if self.domain.bounded else point.n, self.domain.total):
            value = self.domain.value(i, point.x, point.c)
            if not min(value - self.domain.low[i], self.domain.high[i] - value) > AT_LIMIT * self.domain.reach(
                    i, point.x, entries):
                return False
        return True

    cdef bint is_borne_out(self, Point point, const double* factor, Evaluator evaluator) noexcept nogil:
        """Each parameter moves by its column alone: Gauss-Newton's own directions may run along a curved valley."""
        cdef int j, n = point.n
        cdef double change, expected = 0, length = sqrt((TEST_RISE * point.f + TEST_OVER_NOISE * self.noise) / n)
        for j in range(n):
            self.step[j] = length * scatter(j, 0) / column_norm(j + 1, factor + j, n + 1)
        for j in range(n):
            change = dot(n - j, factor + j * (n + 1) + j, self.step + j)
            expected += change * (change + 2 * factor[j * (n + 1) + n])
        axpy(n, 1, point.x, self.step)
        self.domain.project(self.step)
        return evaluator.values(self.step) and (
            expected / TEST_AGREEMENT < evaluator.objective[evaluator.slot] - point.f < expected * TEST_AGREEMENT)

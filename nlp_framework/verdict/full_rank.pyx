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
    ACCEPTABLE_BELOW, CONVERGED_BELOW, NOISE_FACTOR, PASSES_BELOW, ROUGHEST, UNSQUARED_BELOW,
)

# A column with less than this share outside the others' span gives a step with too few digits to go by.
cdef double INDEPENDENT = 1e-7
# A long step that gains no more than this share of the sum of squares is one along which the data say nothing.
cdef double IMPERCEPTIBLE = 1e-14
# The value that tests a caller's Jacobian is taken where the sum of squares should rise by this share of itself, and
# by this many times its rounding. The rise may be off by that factor, since Gauss-Newton leaves out some curvature.
cdef double TEST_RISE = 1e-8, TEST_OVER_NOISE = 1e6, TEST_AGREEMENT = 10


cdef bint is_at_minimum(const LinearFit* fit, FitFinding* finding) noexcept nogil:
    cdef int j
    cdef double terms = 0, stiffness = 0, f = fit.objective, progress = fabs(fit.first_objective - f)
    cdef double* scale = fit.norms
    if not (isfinite(f) and fit.first_objective > UNSQUARED_BELOW):
        return False
    for j in range(fit.n):
        # A parameter that never moved may be held on a ridge by symmetry, and J'J cannot show a ridge.
        if fit.x[j] == fit.start[j]:
            return False
        terms += fit.norms[j] * fabs(fit.x[j])
        stiffness += (fit.norms[j] * fit.x[j]) ** 2
        scale[j] = fabs(fit.origin[j]) or sqrt(fit.first_objective) / fit.norms[j]
    # Each residual errs by the last bit of the model's terms, independently of the others.
    terms *= DBL_EPSILON
    finding.noise = DBL_EPSILON * f + terms * (sqrt(f / fit.rows) / NOISE_FACTOR + terms)
    if finding.noise > ROUGHEST * max(f, progress):
        return False
    cdef Yardstick yardstick = Yardstick(f, progress, stiffness, stiffness, NOISE_FACTOR * finding.noise)
    cdef double step = relative_change(fit.n, fit.x, fit.step, scale if has_a_floor(f, fit.left) else NULL)
    cdef Rating rating = rate(&yardstick, fit.left, step)
    finding.optimality = rating.optimality
    finding.tolerance = fit.left + PASSES_BELOW ** 2 * objective_scale(&yardstick) + NOISE_MARGIN * yardstick.noise
    return rating.optimality <= (PASSES_BELOW if fit.differenced else CONVERGED_BELOW) and (
        step <= ACCEPTABLE_BELOW or fit.left <= IMPERCEPTIBLE * f)


cdef class FullRankFit:
    def __cinit__(self, Domain domain not None):
        self.arena, self.domain = Arena(), domain
        self.step, self.norms = self.arena.reals(domain.n), self.arena.reals(domain.n)

    cdef bint passes(self, Point point, Evaluator source, const double* start, double first_objective) noexcept nogil:
        cdef int j, n = point.n
        cdef double left = 0
        cdef const double* r = source.factor_at(point.x)
        if r == NULL or not self.is_interior(point, source.entries):
            return False
        for j in range(n):
            self.norms[j] = column_norm(j + 1, r + j, n + 1)
            if not fabs(r[j * (n + 1) + j]) > INDEPENDENT * self.norms[j]:
                return False
            self.step[j] = -r[j * (n + 1) + n]
            left += self.step[j] * self.step[j]
        solve_upper(n, r, n + 1, self.step)
        cdef LinearFit fit = LinearFit(n, source.residual_count, point.x, start, self.domain.origin, self.norms,
                                       self.step, point.f, first_objective, left, source.differenced)
        return is_at_minimum(&fit, &self.finding)

    cdef bint is_interior(self, Point point, const double* entries) noexcept nogil:
        cdef int i
        for i in range(0 if self.domain.bounded else point.n, self.domain.total):
            if not is_inside(self.domain.value(i, point.x, point.c), self.domain.low[i], self.domain.high[i],
                             self.domain.reach(i, point.x, entries)):
                return False
        return True

    cdef bint is_borne_out(self, Point point, const double* factor, Evaluator evaluator) noexcept nogil:
        """Each parameter moves by its column alone: Gauss-Newton's own directions may run along a curved valley."""
        cdef int j, n = point.n
        cdef double change, expected = 0
        cdef double length = sqrt((TEST_RISE * point.f + TEST_OVER_NOISE * self.finding.noise) / n)
        for j in range(n):
            self.step[j] = length * scatter(j, 0) / column_norm(j + 1, factor + j, n + 1)
        for j in range(n):
            change = dot(n - j, factor + j * (n + 1) + j, self.step + j)
            expected += change * (change + 2 * factor[j * (n + 1) + n])
        axpy(n, 1, point.x, self.step)
        self.domain.project(self.step)
        return evaluator.values(self.step) and (
            expected / TEST_AGREEMENT < evaluator.objective[evaluator.slot] - point.f < expected * TEST_AGREEMENT)

"""Whether a feasible point is a minimum, where the functions are smooth or their kinks are held."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from nlp_framework.core.domain cimport allowance
from nlp_framework.core.rules cimport has_a_floor
from nlp_framework.core.scales cimport relative_change
from nlp_framework.core.tolerances cimport LARGEST_SIZE, UNDERFLOW_GUARD
from nlp_framework.linalg.dense cimport column_norm, max_abs
from nlp_framework.verdict.decrement cimport DenseDecrement
from nlp_framework.verdict.feasibility cimport SPARSE_LANCZOS
from nlp_framework.verdict.lanczos cimport LanczosDecrement
from nlp_framework.verdict.multipliers cimport (
    AS_INTERIOR_POINTS_END, NEARNESSES, TO_ITS_ALLOWANCE, DenseMultipliers, Nearness,
)
from nlp_framework.verdict.rating cimport is_coarse, objective_scale, rate
from nlp_framework.verdict.sparse_decrement cimport SparseDecrement
from nlp_framework.verdict.sparse_edges cimport SparseEdges
from nlp_framework.verdict.sparse_multipliers cimport SparseMultipliers
from nlp_framework.verdict.thresholds cimport (
    ACCEPTABLE_BELOW, CONVERGED_BELOW, MOST_DENSE, NOISE_FACTOR, PASSES_BELOW, ROUGHEST, UNSQUARED_BELOW,
)

# A decrease of this share of the objective and of the progress fails by any measure, so the search may stop.
cdef double DECISIVE = 1e-6
# The values may find this many times the decrease that the model may promise, since they add noise of their own.
cdef double VALUES_MARGIN = 2
# Along an inflection or a valley they find a few times the promise. This many times shows that the model is wrong.
cdef double SURPRISE = 100
# A run began at the answer if it has moved by this share of the stiffness, and the noise is below the second.
cdef double UNMOVED = 1e-6, ROUNDING_ONLY = 1e-12
# Curvature this many times the objective's slopes and size comes from a multiplier that has no limit.
cdef double UNLIMITED_MULTIPLIER = 1e8
# Residuals too small to square are at their minimum if this share of the model's terms is all that a step can remove.
cdef double UNSQUARED_OFFSET = 1e-10


@cython.final
cdef class Optimality:
    def __cinit__(self, Site site not None):
        self.arena, self.site = Arena(), site
        if site.is_sparse:
            self.multipliers = SparseMultipliers(site)
            self.model = (LanczosDecrement if site.algebra == SPARSE_LANCZOS else SparseDecrement)(self.multipliers)
        else:
            self.multipliers, is_small = DenseMultipliers(site), site.n <= MOST_DENSE or site.domain.total > site.n
            self.model = (DenseDecrement if is_small else LanczosDecrement)(self.multipliers)
        self.probe, self.step = Probe(site, self.multipliers), self.arena.reals(site.n)
        self.edges, self.search = (SparseEdges if site.is_sparse else Edges)(self.probe), Search(self.probe, self.model)

    cdef void examine(self) noexcept nogil:
        cdef int nearness, count, first_count = -1
        cdef bint refitted = False
        self.probe.begin()
        self.multipliers.fit(TO_ITS_ALLOWANCE)
        if self.is_exact_fit():
            return
        self.test()
        if self.finding.passes and self.finding.flat:
            self.leave_near_limits()
        cdef Finding first = self.finding
        for nearness in range(NEARNESSES):
            if self.finding.passes or self.finding.surprising:
                return
            count = self.multipliers.count_near(<Nearness>nearness)
            if nearness == TO_ITS_ALLOWANCE:
                first_count = count
            elif count != first_count:
                self.multipliers.fit(<Nearness>nearness)
                self.test()
                refitted = True
        if refitted and not self.finding.passes:
            self.multipliers.fit(TO_ITS_ALLOWANCE)
            first.decrease, first.surprising = self.finding.decrease, self.finding.surprising
            self.finding = first

    cdef void leave_near_limits(self) noexcept nogil:
        """On flat ground a limit that is merely near also blocks the way, as where one factor of a product is tiny."""
        if self.multipliers.count_near(AS_INTERIOR_POINTS_END) > self.multipliers.count_near(TO_ITS_ALLOWANCE):
            self.multipliers.fit(AS_INTERIOR_POINTS_END)
            self.edges.search(self.probe.level / DECISIVE)
            self.multipliers.fit(TO_ITS_ALLOWANCE)
            self.multipliers.drop_weightless()
            self.weigh_values()

    cdef bint is_exact_fit(self) noexcept nogil:
        """A sum of squares of 0 is settled at once. So is one that was too small to square from the start."""
        cdef int j, n = self.site.n
        cdef double terms = 0
        cdef const double* factor = self.site.evaluator.factor_at(self.site.point.x)
        cdef bint unsquared = self.site.first_objective <= UNSQUARED_BELOW and factor != NULL
        if not self.site.evaluator.residual_count or not (unsquared or self.site.point.f == 0):
            return False
        self.finding = no_finding(self.site.noise[0], 0)
        self.finding.optimality, self.finding.passes = 0, True
        if unsquared:
            for j in range(n):
                terms += column_norm(j + 1, factor + j, n + 1) * fabs(self.site.point.x[j])
            self.finding.optimality = column_norm(n, factor + n, n + 1) / max(terms, UNDERFLOW_GUARD)
            self.finding.passes = self.finding.optimality <= UNSQUARED_OFFSET
        return True

    cdef void test(self) noexcept nogil:
        cdef int i
        cdef double enough = DECISIVE * max(fabs(self.site.point.f), self.site.progress())
        self.finding = no_finding(self.site.noise[0], self.probe.decrease)
        self.measure(False)
        self.edges.search(max(enough, self.probe.level / DECISIVE))
        self.multipliers.drop_weightless()
        if not self.model.compute(self.yardstick.noise):
            return
        self.measure(True)
        if not self.yardstick.noise + self.yardstick.stiffness < INFINITY:
            return
        enough = max(enough, self.probe.level / DECISIVE)
        self.promised = self.model.decrease + self.multipliers.gap
        if self.site.evaluator.differenced:     # differences are no better than the values that they are made of
            self.promised = max(self.promised, self.site.noise[0])
        cdef Rating rating = self.rate_step(self.model.step, self.promised)
        if rating.optimality <= ACCEPTABLE_BELOW:
            self.search.look_around(enough, self.is_irregular())
        else:
            self.search.follow(enough)
            self.search.in_doubt = SURPRISE * self.probe.decrease < self.model.decrease
            if self.search.in_doubt and self.search.exhausts_the_line() and self.search.kinked:
                self.promised = self.multipliers.gap
                rating = self.rate_step(self.model.step, self.promised)
        if self.search.in_doubt and self.probe.decrease <= enough and self.site.evaluator.distrust_hessian():
            self.test()
            return
        self.finding.optimality, self.finding.passes = rating.optimality, rating.passes
        self.finding.coarse = rating.within_noise and is_coarse(&self.yardstick)
        self.finding.flat, self.finding.kinked = self.model.flat > 0, self.search.kinked and self.model.free > 1
        self.finding.tolerance = self.promised + PASSES_BELOW ** 2 * objective_scale(&self.yardstick) + (
            VALUES_MARGIN * self.yardstick.noise)
        for i in range(self.site.domain.total):
            if self.multipliers.values[i] != 0:
                self.finding.tolerance += fabs(self.multipliers.values[i]) * allowance(self.site.terms[i])
        self.finding.in_doubt = self.search.in_doubt or rating.within_noise or self.site.has_run_away(False)
        if rating.passes and ((rating.within_noise or self.finding.flat) and self.is_too_rough()
                              or max_abs(self.site.n, self.site.point.x) > LARGEST_SIZE):
            self.finding.passes, self.finding.rough = False, True
        self.weigh_values()
        if self.finding.passes and self.site.domain.total > self.site.n and self.model.gradient_ahead(self.step):
            self.multipliers.refine(self.step)

    cdef void weigh_values(self) noexcept nogil:
        cdef int j
        cdef double found = self.probe.decrease
        self.finding.decrease = found
        if found <= max(self.promised, VALUES_MARGIN * self.yardstick.noise):
            return
        for j in range(self.site.n):
            self.step[j] = self.probe.best[j] - self.site.point.x[j]
        cdef Rating rating = self.rate_step(self.step, found)
        self.finding.optimality = max(self.finding.optimality, rating.optimality)
        self.finding.tolerance += found
        self.finding.passes &= rating.passes
        self.finding.surprising = not rating.passes and (self.finding.flat or found > SURPRISE * self.promised)

    cdef void measure(self, bint with_model) noexcept nogil:
        """Set the yardstick, and from it the level of the probe."""
        cdef double own = self.model.stiffness(self.site.point.x) if with_model else 0
        cdef double stiffness = self.multipliers.slopes + (self.model.stiffness(self.site.sizes) if with_model else 0)
        # No point is nearer the minimum than the last bit of each parameter allows.
        self.finding.noise = self.site.noise[0] + self.multipliers.noise + DBL_EPSILON ** 2 * own
        self.yardstick = Yardstick(self.site.point.f, self.site.progress(), stiffness,
                                   own + self.multipliers.own_slopes, NOISE_FACTOR * self.finding.noise)
        self.probe.level = max(self.yardstick.noise, CONVERGED_BELOW ** 2 * objective_scale(&self.yardstick),
                               UNDERFLOW_GUARD)

    cdef Rating rate_step(self, const double* step, double left) noexcept nogil:
        cdef const double* scale = self.site.scale if has_a_floor(self.site.point.f, left) else NULL
        return rate(&self.yardstick, left, relative_change(self.site.n, self.site.point.x, step, scale))

    cdef bint is_irregular(self) noexcept nogil:
        """Whether an active nonlinear constraint has lost its slope."""
        cdef int i
        for i in range(self.site.n + self.site.domain.linear, self.site.domain.total - self.site.domain.switches):
            if self.multipliers.active[i] and self.site.reach[i] == 0:
                return True
        return self.model.coupling > UNLIMITED_MULTIPLIER * (
            self.multipliers.own_slopes + max(fabs(self.site.point.f), self.site.progress()))

    cdef bint is_too_rough(self) noexcept nogil:
        cdef int j
        cdef double moved = 0, noise = self.finding.noise, stiffness = self.yardstick.own_stiffness
        if noise <= ROUGHEST * max(fabs(self.site.point.f), self.site.progress()):
            return False
        if noise <= ROUNDING_ONLY * self.multipliers.slopes and stiffness <= UNMOVED * self.multipliers.slopes:
            return False    # the parameters have vanished, and the constraints' worth at their scales is the measure
        for j in range(self.site.n):
            self.step[j] = self.site.point.x[j] - self.site.start.x[j]
            moved += fabs(self.site.point.g[j] * self.step[j])
            if self.step[j] ** 2 > UNMOVED * max(self.site.sizes[j], self.site.scale[j]) ** 2:
                return True     # even an inert parameter may be what makes the others so stiff
        moved += self.model.stiffness(self.step)
        return not (noise <= ROUNDING_ONLY * stiffness and moved <= UNMOVED * stiffness)

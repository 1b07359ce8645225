"""Each row is measured by its own terms at the point, and each parameter by its own size."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, sqrt

from nlp_framework.core.domain cimport allowance, excess, nearest_limit, plain_allowance
from nlp_framework.core.evaluator cimport FACTOR, GRADIENT, SPARSE_HESSIAN, SPARSE_JACOBIAN, Counts
from nlp_framework.core.rules cimport TINY_OBJECTIVE
from nlp_framework.core.scales cimport confirm_scales, equilibrate, guess_scale
from nlp_framework.core.systems cimport system_for
from nlp_framework.core.tolerances cimport LARGEST_SIZE, ROUNDED_VIOLATION, SIZE_FLOOR, SMALLEST_SIZE
from nlp_framework.linalg.dense cimport all_finite, clip, column_norm, copy, fill
from nlp_framework.linalg.sparse cimport Row
from nlp_framework.verdict.projection cimport DenseProjection
from nlp_framework.verdict.sparse_projection cimport SparseProjection
from nlp_framework.verdict.thresholds cimport MOST_DENSE

from nlp_framework.linalg.sparse import NO_ROWS

# A parameter far below its start is not zero if the fit hangs on it, as a does in a exp(b x) for a large b. So its
# scale is at most this many times the move that would double the residuals.
cdef double WIDEST_SCALE = 1e6
# Shares of the scale beyond which a parameter has run away. Rounding alone leaves a zero at 1e-16, or its square.
cdef double RUN_OUT = 1e12, RUN_IN = 1e-40
# A parameter that is this many times its scale has gone far enough to leave the terms of an exponential behind.
cdef double DRIFTED = 30
# Terms that have grown to this many times their size at the scales are allowed a violation that would have shown there.
cdef double SWOLLEN = 1e3


@cython.final
cdef class Site:
    def __cinit__(self, Domain domain not None, Evaluator evaluator not None, Algebra algebra=DENSE):
        cdef Arena arena = Arena()
        cdef int n = domain.n, total = domain.total
        self.arena, self.domain, self.evaluator, self.n = arena, domain, evaluator, n
        self.point = Point(n, domain.nonlinear, arena, domain.pattern.size)
        self.start = Point(n, domain.nonlinear, arena, domain.pattern.size)
        self.spare = Point(n, domain.nonlinear, arena)
        self.scale, self.longest, self.sizes = arena.reals(n), arena.reals(n), arena.reals(n)
        self.values, self.terms, self.reach = arena.reals(total), arena.reals(total), arena.reals(total)
        self.noise = arena.reals(1 + domain.nonlinear)
        evaluator.lower, evaluator.upper = domain.low, domain.high
        self.algebra, self.is_sparse, self.residuals, self.columns = algebra, algebra != DENSE, NO_ROWS, arena.reals(n)
        if self.is_sparse:
            self.find_patterns()

    cdef int find_patterns(self) except -1:
        cdef Evaluator evaluator = self.evaluator
        if self.algebra == SPARSE_NEWTON and evaluator.prepare(SPARSE_HESSIAN):
            self.hessian = evaluator.hessian_pattern
        if self.algebra == SPARSE_NEWTON and self.hessian is None:
            self.algebra = SPARSE_LANCZOS
        if self.algebra == SPARSE_GAUSS_NEWTON or self.hessian is not None and evaluator.omits_squares:
            if evaluator.prepare(SPARSE_JACOBIAN):
                self.residuals = evaluator.residual_pattern
        if evaluator.watch.error is not None:
            raise evaluator.watch.error
        self.jacobian = self.arena.reals(self.residuals.size)
        return 0

    cdef AugmentedSystem new_system(self):
        """All have one pattern, and so share one analysis."""
        return system_for(self.domain, self.hessian, (self.residuals,), self.evaluator.watch)

    cdef Projection new_projection(self, int rows):
        if self.is_sparse:
            return SparseProjection(self.domain, rows, self.new_system())
        return DenseProjection(self.domain, rows, self.evaluator.watch)

    cdef void begin(self, const double* start, double first_objective, bint may_evaluate) noexcept nogil:
        cdef int j
        cdef bint wanted = False
        cdef Counts counts
        copy(self.n, start, self.start.x)
        self.evaluator.begin(start)
        self.first_objective = first_objective
        fill(self.n, INFINITY, self.longest)
        for j in range(self.n):
            wanted |= self.domain.origin[j] == 0
        self.knows_start = wanted and may_evaluate and isfinite(first_objective) and (
            self.evaluator.fill_values(self.start))
        if self.knows_start:
            if self.evaluator.differenced:
                self.evaluator.calibrate(start)
            self.knows_start = self.evaluator.fill_derivatives(self.start, GRADIENT)
            if self.knows_start:
                self.try_scales()
            counts = self.evaluator.counts
            self.evaluator.begin(start)     # the steps that suit the start may not suit the point
            self.evaluator.count(counts)

    cdef void try_scales(self) noexcept nogil:
        cdef int j
        for j in range(self.n):
            self.scale[j] = fabs(self.domain.origin[j])
        equilibrate(self.domain, self.start, fabs(self.first_objective), self.scale, self.sizes)
        confirm_scales(self.domain, self.evaluator, self.start, self.spare, self.scale, self.longest, None)

    cdef void begin_as(self, Site other) noexcept nogil:
        """The other site's problem has the same first rows."""
        cdef int rows = other.domain.nonlinear
        self.begin(other.start.x, other.first_objective, False)
        self.knows_start = other.knows_start
        copy(self.n, other.longest, self.longest)
        copy(self.n, other.start.g, self.start.g)
        copy(rows, other.start.c, self.start.c)
        copy(other.start.size, other.start.entries, self.start.entries)

    cdef void visit(self, const double* x) noexcept nogil:
        cdef int wanted = FACTOR if self.evaluator.residual_count and self.n <= MOST_DENSE and (
            not self.is_sparse) else GRADIENT
        copy(self.n, x, self.point.x)
        fill(1 + self.point.nonlinear, 0, self.noise)
        self.defined = self.evaluator.fill_values(self.point)
        if self.defined:
            self.evaluator.sharpen()
            self.evaluator.calibrate(self.point.x)
            copy(1 + self.point.nonlinear, self.evaluator.noise, self.noise)
        self.derived = self.defined and self.evaluator.fill_derivatives(self.point, wanted)
        if self.derived and self.residuals.rows:
            self.derived = self.evaluator.sparse_residuals(self.point.x, NULL, self.jacobian)
        self.measure_columns()
        self.has_columns = self.has_columns or self.derived and self.residuals.rows > 0
        self.find_sizes()
        self.measure_rows(True)

    cdef void recall(self, Point point, bint derived) noexcept nogil:
        self.point.assign(point)
        fill(1 + point.nonlinear, 0, self.noise)
        self.defined = isfinite(point.f) and all_finite(point.nonlinear, point.c)
        self.derived = self.defined and derived
        self.measure_columns()
        self.find_sizes()
        self.measure_rows(False)

    cdef void move(self, Point point) noexcept nogil:
        self.point.assign(point)
        if not self.evaluator.calls_python:
            self.evaluator.measure_noise(point.x)
            copy(1 + point.nonlinear, self.evaluator.noise, self.noise)
        self.measure_columns()
        self.find_sizes()
        self.measure_rows(True)

    cdef double progress(self) noexcept nogil:
        """How far the objective has moved since the start, or if that is not known, its size."""
        cdef double change = fabs(self.first_objective - self.point.f)
        return change if isfinite(change) else fabs(self.point.f)

    cdef bint has_run_away(self, bint flat) noexcept nogil:
        cdef int j
        cdef double share
        # Among thousands of parameters, Newton's method takes some whose answer is zero that near it.
        cdef double least = RUN_IN if flat or not self.is_sparse else 0
        for j in range(self.n if isfinite(self.first_objective) else 0):
            share = fabs(self.point.x[j] / (self.domain.origin[j] or self.scale[j]))
            if share > (DRIFTED if flat else RUN_OUT) or 0 < share < least:
                return True
        return False

    cdef double length(self, const double* direction) noexcept nogil:
        cdef int j
        cdef double longest = 0
        for j in range(self.n):
            longest = max(longest, fabs(direction[j]) / self.sizes[j])
        return longest

    cdef void measure_columns(self) noexcept nogil:
        cdef int j, k, n = self.n
        cdef const double* factor = self.evaluator.factor_at(self.point.x)
        self.has_columns = factor != NULL
        for j in range(n if self.has_columns else 0):
            self.columns[j] = column_norm(j + 1, factor + j, n + 1)
        if self.residuals.rows:
            fill(n, 0, self.columns)
            for k in range(self.residuals.size):
                self.columns[self.residuals.index[k]] += self.jacobian[k] ** 2
            for j in range(n):
                self.columns[j] = sqrt(self.columns[j])

    cdef void find_sizes(self) noexcept nogil:
        cdef int j, n = self.n
        cdef bint unknown = False
        cdef double objective = min(fabs(self.first_objective), self.progress() or INFINITY)    # less any offset
        for j in range(n):
            self.scale[j] = fabs(self.domain.origin[j])
            unknown |= self.scale[j] == 0
        if unknown and self.knows_start:
            equilibrate(self.domain, self.start, objective, self.scale, self.sizes)
        elif unknown:
            equilibrate(self.domain, None, 0, self.scale, self.sizes)
        for j in range(n):
            self.scale[j] = min(self.scale[j], self.longest[j]) or guess_scale(self.domain, j)
        if not self.derived:
            fill(self.point.size, 0, self.point.entries)
        if self.defined:
            self.narrow_scales()
        for j in range(n):
            self.sizes[j] = clip(max(SIZE_FLOOR * self.scale[j], fabs(self.point.x[j])), SMALLEST_SIZE, LARGEST_SIZE)

    cdef void narrow_scales(self) noexcept nogil:
        """A start may be far too large. No size exceeds the move that changes a row by all of its terms."""
        cdef int i, j, k, n = self.n
        cdef double value, limit, terms
        cdef Row row
        for i in range(n, self.domain.total):
            value = self.domain.value(i, self.point.x, self.point.c)
            limit = fabs(nearest_limit(value, self.domain.low[i], self.domain.high[i]))
            row = self.domain.row(i, self.point.entries)
            terms = (limit + self.domain.reach(i, self.point.x, self.point.entries)) / SIZE_FLOOR
            for k in range(row.count if 0 < limit < INFINITY else 0):
                if self.scale[row.index[k]] * fabs(row.entries[k]) > terms:
                    self.scale[row.index[k]] = terms / fabs(row.entries[k])
        for j in range(n if self.has_columns and self.point.f > TINY_OBJECTIVE else 0):
            self.scale[j] = min(self.scale[j], WIDEST_SCALE * sqrt(self.point.f) / self.columns[j])

    cdef void measure_rows(self, bint may_evaluate) noexcept nogil:
        cdef int i
        cdef double amount, worst_share = 0
        cdef double* x = self.point.x
        self.domain.stack(x, self.point.c, self.values)
        self.violation, self.worst, self.strained = 0, -1, -1
        for i in range(self.domain.total):
            self.reach[i] = self.domain.reach(i, self.sizes, self.point.entries)
            self.terms[i] = self.domain.terms(i, self.values[i], x, self.sizes, self.point.entries)
            amount = excess(self.values[i], self.domain.low[i], self.domain.high[i])
            if self.n <= i < self.n + self.domain.linear and self.is_strained(i):
                self.strained = i
            if amount > 0 and i < self.domain.total - self.domain.switches:
                self.violation = max(self.violation, amount)
                if not amount / self.terms[i] <= worst_share and not self.is_met(i, amount, may_evaluate):
                    self.worst, worst_share = i, amount / self.terms[i]
        if not all_finite(self.point.nonlinear, self.point.c):
            self.violation = NAN

    cdef bint is_strained(self, int i) noexcept nogil:
        cdef double limit = nearest_limit(self.values[i], self.domain.low[i], self.domain.high[i])
        cdef double allowed = allowance(self.terms[i])
        return allowed > fabs(self.values[i] - limit) and (allowed > plain_allowance(limit) or (
            self.terms[i] > SWOLLEN * (fabs(limit) + self.domain.reach(i, self.scale, NULL))))

    cdef bint is_met(self, int i, double amount, bint may_evaluate) noexcept nogil:
        cdef double limit = nearest_limit(self.values[i], self.domain.low[i], self.domain.high[i])
        amount -= self.row_noise(i)
        if amount > allowance(self.terms[i]):
            return False
        if amount <= plain_allowance(limit):
            return True
        return i < self.n + self.domain.linear or limit == 0 and may_evaluate and self.is_met_nearby(i, limit)

    cdef bint is_met_nearby(self, int i, double limit) noexcept nogil:
        """Whether the move that the slopes call rounding does take a nonlinear row to its limit."""
        cdef int j, place, k = i - self.n - self.domain.linear
        cdef double sense = copysign(1, limit - self.values[i])
        cdef Row row = self.domain.row(i, self.point.entries)
        copy(self.n, self.point.x, self.spare.x)
        for place in range(row.count):
            j = row.index[place]
            self.spare.x[j] = self.point.x[j] + (row.entries[place] != 0) * copysign(
                2 * ROUNDED_VIOLATION * max(fabs(self.point.x[j]), self.sizes[j]), sense * row.entries[place])
        self.domain.project(self.spare.x)
        return self.evaluator.fill_values(self.spare) and (
            sense * (limit - self.spare.c[k]) <= plain_allowance(limit) + self.row_noise(i))

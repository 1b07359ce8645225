"""Three Hessians for SQP: a secant approximation, Gauss-Newton's, and the exact one made convex."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt

from nlp_framework.core.evaluator cimport FACTOR, GRADIENT, HESSIAN
from nlp_framework.core.stops cimport ACCURACY_NOT_ACHIEVED, NO_PROGRESS, PRECISION
from nlp_framework.core.tolerances cimport POWELL_DAMPING
from nlp_framework.linalg.dense cimport (
    axpy, clip, column_norm, copy, dot, fill, fold_row, max_abs, norm, scale, solve_lower, solve_upper,
)
from nlp_framework.linalg.watched cimport watched_cholesky, watched_eigen, watched_eigen_work
from nlp_framework.numerics.updates cimport update_dual

# Doubting convergence.
cdef double SMALL_SLOPE = 1e-3          # of the objective's scale, over a parameter's size: more is not stationary
cdef double LEAST_SCALE = 1e-3          # of the decrease since the start: that scale, where f itself is near zero
cdef double CHANGE_SINCE_DOUBT = 1e-9   # of |f|: a restart that gained less has confirmed the point

# The secant approximation.
cdef double LEAST_DIAGONAL = 1e-4, MOST_DIAGONAL = 1e2      # of the slope, so the first step is 0.01 to 10,000 long
cdef double LEAST_RESCALING = 1e-6      # of the first diagonal: less curvature than this says nothing of the scale
cdef double MOST_SPREAD = 1e14          # of the factor's diagonal: beyond it the QP's solves keep no digits

# Gauss-Newton's damping, relative to the diagonal of J'J.
cdef double FIRST_DAMPING = 1e-6, RESTART_DAMPING = 1e-2    # almost none, until a search has failed
cdef double LEAST_DAMPING = 1e-20, MOST_DAMPING = 1e6       # from where it can come back in a few steps
cdef double DAMPING_DECREASE = 0.1      # after a whole step, as Marquardt's
cdef double DAMPING_INCREASE = 2        # over the length of a shortened one, so that the next is whole
cdef double LEAST_RESIDUAL = 1e-100     # keeps a zero column damped at an exact fit

# The radius within which the exact Hessian's step is kept.
cdef double FIRST_RADIUS = 2            # times the parameters' size, as NPSOL's step limit
cdef double WHOLE_STEP_RADIUS = 3, SHORT_STEP_RADIUS = 2    # times the last move, by whether the search took all of it
cdef double MOST_SHRINKAGE = 0.1        # of the radius is left, however short that move
cdef double RADIUS_EXCESS = 2           # Newton's own step stands unless it is longer than this many radii

# Making the exact Hessian positive definite. The floors are shares of its largest entry or eigenvalue.
cdef double NULL_SPACE_FLOOR = 1e-16    # rounding alone, so that the last steps are Newton's own
cdef double SCHUR_FLOOR = 1e-8          # sqrt(eps): this block affects only steps that leave the working set
cdef double EIGENVALUE_FLOOR = 1e-14    # smaller eigenvalues are the error of the decomposition
cdef double SLOPE_FLOOR = 1e-3          # of slope / radius: the curvature given to a flat direction
cdef double SOUND_PIVOT = 1e-12         # of its diagonal entry: a smaller pivot is mostly cancellation
cdef double MOST_COUPLING = 1e3         # times the root of the largest entry, for a column of the factor
cdef double NEGATIVE_CURVATURE = 1e-3   # an eigenvalue this far below zero is reported: it is not rounding


cdef class LagrangianHessian:
    def __cinit__(self, Subproblem sub not None, *_rest):
        self.arena, self.sub, self.run, self.qp, self.n, self.wanted = Arena(), sub, sub.run, sub.qp, sub.n, GRADIENT

    cdef void begin(self, Point point) noexcept nogil:
        self.fresh = True

    cdef void restart(self, Point point) noexcept nogil:
        self.sub.restart(point)
        self.run.restarts += 1
        self.restarts += 1
        self.begin(point)

    cdef bint doubts(self, Point point) noexcept nogil:
        # An approximation that is too stiff for some parameter gives it short steps, though its slope is not small.
        cdef int j
        cdef double slope = 0, decrease = fabs(self.run.first_objective - point.f)
        if self.run.stop not in (PRECISION, ACCURACY_NOT_ACHIEVED, NO_PROGRESS):
            return False
        self.run.scales.sizes(point.x, 1, self.sub.sizes)
        for j in range(self.n):
            slope = max(slope, fabs(self.sub.residual[j]) * self.sub.sizes[j])
        cdef bint stationary = slope <= SMALL_SLOPE * max(min(fabs(point.f), decrease), LEAST_SCALE * decrease)
        cdef bint changed = fabs(self.doubted_at - point.f) > CHANGE_SINCE_DOUBT * fabs(point.f)
        if stationary or not self.run.may_go_on() or self.restarts and not changed:
            return False
        self.run.reopen()
        self.run.settled, self.doubted_at, self.fresh = False, point.f, False
        fill(self.n, 0, self.qp.step)
        return True

    cdef void prepare(self, Point point, const double* multipliers) noexcept nogil:
        pass

    cdef void learn(self, Point point, Point previous, const double* multipliers, double length) noexcept nogil:
        self.fresh = False


cdef class SecantLagrangian(LagrangianHessian):
    def __cinit__(self, Subproblem sub, bint dfp, bint scale_first):
        self.dfp, self.scale_first = dfp, scale_first
        self.s, self.y, self.work = self.arena.reals(self.n), self.arena.reals(self.n), self.arena.reals(3 * self.n)

    cdef void begin(self, Point point) noexcept nogil:
        # The identity, unless the objective's units make the step that it gives absurdly long or short.
        self.qp.working.reduce(point.g, self.n, self.y)
        cdef double slope = max_abs(self.n, self.y)
        cdef double diagonal = slope if self.sub.scaled or self.restarts else clip(
            1, LEAST_DIAGONAL * slope, MOST_DIAGONAL * slope)
        if slope > 0:
            self.qp.factor.reset(sqrt(diagonal))
        self.fresh = True

    cdef void learn(self, Point point, Point previous, const double* multipliers, double length) noexcept nogil:
        cdef int i, j, n = self.n
        cdef double curvature
        cdef double* change = self.work + n
        for j in range(n):
            self.work[j], change[j] = point.x[j] - previous.x[j], point.g[j] - previous.g[j]
        for i in range(point.nonlinear):
            for j in range(n if multipliers[i] != 0 else 0):
                change[j] -= multipliers[i] * (point.jacobian[i * n + j] - previous.jacobian[i * n + j])
        self.qp.working.coordinates(self.work, self.s)
        self.qp.working.reduce(change, n, self.y)
        if self.fresh and self.scale_first:
            curvature = dot(n, self.s, self.y) / dot(n, self.s, self.s)
            if LEAST_RESCALING * self.qp.factor.r[0] ** 2 < curvature < INFINITY:
                self.qp.factor.reset(sqrt(curvature))
        if update_dual(n, self.qp.factor.r, self.dfp, self.s, self.y, POWELL_DAMPING, self.work):
            self.qp.factor.idle = self.fresh = False
        if not self.qp.factor.spread(n) < MOST_SPREAD:
            self.restart(point)


cdef class GaussNewtonLagrangian(LagrangianHessian):
    """2 J'J, damped after a short step. The constraints' own curvature is left out."""

    def __cinit__(self, Subproblem sub):
        self.run.require(FACTOR)
        self.wanted, self.rows = FACTOR, self.arena.reals(self.n * (self.n + 1))

    cdef void begin(self, Point point) noexcept nogil:
        self.fresh, self.damping = True, RESTART_DAMPING if self.restarts else FIRST_DAMPING

    cdef void prepare(self, Point point, const double* multipliers) noexcept nogil:
        cdef int j, n = self.n
        cdef double* row = self.rows + n * n
        cdef const double* factor = self.run.linearise(point)
        if factor == NULL:
            return
        for j in range(n):
            copy(n, factor + j * (n + 1), self.rows + j * n)
        self.run.scales.sizes(point.x, 1, self.sub.residual)
        for j in range(n):
            if not self.run.watch.poll(<double>n * n):
                return
            fill(n, 0, row)
            row[j] = sqrt(self.damping) * max(column_norm(j + 1, factor + j, n + 1),
                                              max(sqrt(point.f), LEAST_RESIDUAL) / self.sub.residual[j])
            fold_row(n, self.rows, n, row)
        scale(n * n, sqrt(2), self.rows)
        self.qp.factor.load(self.qp.working, self.rows, n, True)

    cdef void learn(self, Point point, Point previous, const double* multipliers, double length) noexcept nogil:
        cdef double change = DAMPING_DECREASE if length >= 1 else DAMPING_INCREASE / length
        self.fresh, self.damping = False, clip(self.damping * change, LEAST_DAMPING, MOST_DAMPING)


cdef class ExactLagrangian(LagrangianHessian):
    """The exact Hessian, changed in the working set's basis so as to be positive definite.

    The block on the null space is changed only where it is not definite or its step would be too long, and the rest
    only in its Schur complement. So near a solution the step is Newton's own, though H itself is indefinite.
    """

    def __cinit__(self, Subproblem sub):
        cdef int n = self.n
        self.run.require(HESSIAN)
        self.hessian, self.turned = self.arena.reals(n * n), self.arena.reals(n * n)
        self.block = self.arena.reals(n * n)
        self.values, self.g = self.arena.reals(n), self.arena.reals(n)
        self.work = self.arena.reals(watched_eigen_work(n))
        self.estimates = self.arena.reals(sub.total)

    cdef void begin(self, Point point) noexcept nogil:
        self.fresh = True
        self.radius = FIRST_RADIUS * (1 if self.sub.scaled or self.restarts else 1 + max_abs(self.n, point.x))

    cdef void learn(self, Point point, Point previous, const double* multipliers, double length) noexcept nogil:
        cdef int j
        cdef double moved = 0
        for j in range(self.n):
            moved = max(moved, fabs(point.x[j] - previous.x[j]) / self.qp.working.unit[j])
        if length >= 1:
            self.radius = max(self.radius, WHOLE_STEP_RADIUS * moved)
        else:
            self.radius = clip(SHORT_STEP_RADIUS * moved, MOST_SHRINKAGE * self.radius, self.radius)
        self.fresh = False

    cdef void estimate_multipliers(self, Point point, bint wanted) noexcept nogil:
        """By least squares on the working set. Unlike the QP's, these do not feed on the changes made to H."""
        cdef int i, k, n = self.n
        self.qp.warm_start(self.run.domain.linear)
        self.qp.working.reduce(point.g, n, self.g)
        copy(n, self.g, self.values)
        self.qp.working.solve_multipliers(self.values)
        for k in range(self.qp.working.free, n if wanted else 0):
            i = self.qp.working.member[k]
            if self.values[k] * self.qp.working.side[i] > 0 or self.qp.lower[i] == self.qp.upper[i]:
                self.estimates[i] = self.values[k]

    cdef void prepare(self, Point point, const double* multipliers) noexcept nogil:
        cdef int i, j, n = self.n, first = self.sub.first
        cdef double* r = self.qp.factor.r
        fill(self.sub.total, 0, self.estimates)
        self.qp.factor.idle = True
        if self.sub.scaled:
            self.run.scales.sizes(point.x, 1, self.values)
            self.qp.working.rescale(self.values)
        if multipliers != NULL:
            copy(point.nonlinear, multipliers, self.estimates + first)
        self.estimate_multipliers(point, multipliers == NULL)
        if not self.run.second_derivatives(point, self.estimates + first, self.hessian):
            if not self.run.watch.poll(0):
                return
            for i in range(n * n):
                if not isfinite(self.hessian[i]):
                    self.hessian[i] = 0
        cdef int free = self.qp.working.free
        self.qp.working.free = n
        self.qp.working.reduce_matrix(self.hessian, self.turned, self.values)
        self.qp.working.free = free
        cdef double slope = max_abs(n, self.g), size = max(max_abs(n * n, self.turned), slope / self.radius)
        if not size > 0:
            size = 1
        self.factor_block(0, free, NULL_SPACE_FLOOR * size if slope > 0 else size)
        for j in range(free, n):
            if not self.run.watch.poll(<double>free * free):
                return
            for i in range(free):
                self.values[i] = self.turned[i * n + j]
            solve_lower(free, r, n, self.values)
            # Coupling through a direction of almost no curvature would swamp the rest of the matrix.
            scale(free, min(1.0, MOST_COUPLING * sqrt(size) / norm(free, self.values)), self.values)
            for i in range(free):
                r[i * n + j] = self.values[i]
        for i in range(free):
            if not self.run.watch.poll(<double>(n - free) * (n - free)):
                return
            for j in range(free, n):
                axpy(n - free, -r[i * n + j], r + i * n + free, self.turned + j * n + free)
        self.factor_block(free, n, max(SCHUR_FLOOR * size, SLOPE_FLOOR * slope / self.radius) if slope > 0 else size)
        self.qp.factor.idle = False

    cdef void factor_block(self, int first, int end, double least) noexcept nogil:
        """Factor a diagonal block of `turned`, with its eigenvalues made positive and at least `least`."""
        cdef int i, k, n = self.n, size = end - first
        cdef double* r = self.qp.factor.r + first * (n + 1)
        cdef double* source = self.turned + first * (n + 1)
        cdef double value
        for i in range(size):
            copy(size, source + i * n, r + i * n)
        cdef bint sound = watched_cholesky(size, r, n, self.run.watch) == size
        for i in range(size):
            sound &= r[i * (n + 1)] ** 2 > max(least, SOUND_PIVOT * source[i * (n + 1)])
        if sound and first == 0 and end == self.qp.working.free:
            copy(size, self.g, self.values)
            solve_lower(size, r, n, self.values)
            solve_upper(size, r, n, self.values)
            sound = max_abs(size, self.values) <= RADIUS_EXCESS * self.radius
        if sound or not self.run.watch.poll(0):
            return
        for i in range(size):
            copy(size, source + i * n, self.block + i * n)
            fill(size, 0, r + i * n)
        watched_eigen(size, self.block, n, self.values, self.work, self.run.watch)
        least = max(least, EIGENVALUE_FLOOR * max_abs(size, self.values))
        for k in range(size if end == self.qp.working.free else 0):
            if self.values[k] < -NEGATIVE_CURVATURE * max_abs(size, self.values):
                self.run.note_negative_curvature()
                break
        self.qp.factor.qr.begin(size, r, n)
        for k in range(size):
            if not self.run.watch.poll(<double>size * size):
                break
            value = max(fabs(self.values[k]), least)
            if end == self.qp.working.free:
                value = max(value, fabs(dot(size, self.block + k * n, self.g)) / self.radius,
                            SLOPE_FLOOR * max_abs(size, self.g) / self.radius)
            scale(size, sqrt(value), self.block + k * n)
            self.qp.factor.qr.add(self.block + k * n)
        self.qp.factor.qr.finish()

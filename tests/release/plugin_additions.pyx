"""Uses the members of docs/cython.md that format-1/plugin.pyx, which is frozen, does not."""

from libc.math cimport fabs, isfinite

from nlp_framework.core.evaluator cimport SPARSE_HESSIAN, SPARSE_JACOBIAN
from nlp_framework.core.point cimport Point
from nlp_framework.core.products cimport HessianProduct
from nlp_framework.core.run cimport Method, Run
from nlp_framework.core.scales cimport Scales
from nlp_framework.core.stops cimport NO_PROGRESS, OPTIMAL, PRECISION, UNDEFINED
from nlp_framework.linalg.dense cimport axpy, copy, dot, fill
from nlp_framework.linalg.memory cimport Arena, read_array, to_array, to_matrix
from nlp_framework.linalg.sparse cimport Pattern, Row, row_of
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.numerics.active_set cimport ActiveSet
from nlp_framework.numerics.line_search cimport longest_first_trial
from nlp_framework.numerics.newton cimport NewtonModel
from nlp_framework.numerics.subproblem cimport Subproblem

import nlp_framework as nlp


cdef class Coordinates(Method):
    """Scaled steepest descent with halving, from a perturbed start. It asks to be told of convergence twice."""
    cdef ActiveSet region
    cdef Scales scales
    cdef Point point, trial
    cdef double* sizes
    cdef double* step

    def __init__(self, Run run):
        if run.shape().kinked or not run.is_least_squares() or run.domain.max_step != NULL:
            raise nlp.UnsupportedProblem("It takes plain sums of squares.")
        run.prefer("precision", 1e-8)
        run.cap_iterations(5000)
        run.hand_over("descent")
        self.region, self.scales, self.point, self.trial = ActiveSet(run), run.scales, run.point(), run.point()
        self.sizes, self.step = self.arena.reals(run.n), self.arena.reals(run.n)

    cdef void minimize(self) noexcept nogil:
        cdef bint confirmed = False
        self.run.has_no_hessian = not self.run.has_exact_hessian()
        self.run.smooth(0.5)
        self.run.smooth(0)
        self.scales.perturb(self.run.x0, 0.1, 1 + self.run.random_seed())
        if self.run.domain.bounded:
            self.run.domain.project(self.run.x0)
        if self.run.has_iterates() or not self.run.begin(self.point, 0) or not self.run.has_been_feasible():
            self.run.abandon(self.run.x0, UNDEFINED)
            return
        self.region.choose_units(self.point)
        while self.run.running() and self.run.may_go_on():
            if not self.run.advance(self.point) and self.run.stop == PRECISION:
                if confirmed or not self.run.reopen():
                    self.run.conclude(OPTIMAL)
                confirmed = True
            if self.run.sign * self.run.current.f < -fabs(self.run.first_objective):
                self.run.suspect_unbounded()
            if self.run.running() and not self.descend():
                self.recover()

    cdef bint descend(self) noexcept nogil:
        cdef int j
        cdef double length = 0.25, noise = self.run.noise() + (self.run.row_noise(0) if self.point.nonlinear else 0)
        self.scales.sizes(self.point.x, 1, self.sizes)
        for j in range(self.run.n):
            self.step[j] = -self.point.g[j] * min(self.sizes[j] ** 2, 1.0) if self.sizes[j] > 0.5 else -self.point.g[j]
        while length > self.run.precision() and not self.run.is_spent():
            if self.run.move(self.point, length, self.step, self.trial) and self.trial.f < self.point.f - noise:
                if not self.run.differentiate(self.trial):
                    self.run.keep(self.trial)
                    return False
                self.point.swap(self.trial)
                return True
            length /= 2
        return False

    cdef void recover(self) noexcept nogil:
        if not isfinite(self.point.f) or self.run.curved_down:
            self.run.note_negative_curvature()
        if self.run.is_differenced() and self.run.refine() or not self.run.may_stop():
            self.run.retry()
            copy(self.run.n, self.run.current.x, self.point.x)
            self.run.differentiate(self.point)
        else:
            self.run.halt(NO_PROGRESS)


@nlp.solver("coordinates", needs="residuals", handles={"bounds"})
def coordinates(Run run, *, sweeps: int = None, slack: float = None):
    if sweeps is not None:
        run.cap_iterations(sweeps, "sweeps")
    run.ignore("slack", "it is only for show")
    return Coordinates(run)


def survey(Run run, double deactivation):
    """What the parts say of a problem at its start."""
    cdef NewtonModel model = NewtonModel(ActiveSet(run))
    cdef Subproblem sub = Subproblem(run)
    cdef Point point = run.point()
    model.begin(point)
    sub.deactivation = deactivation
    sub.begin(point, 0)
    sub.linearise(point)
    sub.solve()
    return {
        "inequalities": run.domain.has_inequalities(), "dependent": run.domain.may_be_dependent(),
        "forgives": sub.uses_linear_tolerance(), "indefinite": model.indefinite, "singular": model.lacks_rank(),
        "first_trials": (longest_first_trial(False), longest_first_trial(True)), "step": sub.qp.step[0],
    }


cdef class TruncatedNewton(Method):
    """Newton's method for convex problems, by conjugate gradients on products."""
    cdef HessianProduct hessian
    cdef Watch watch
    cdef Point point
    cdef double* step
    cdef double* residual
    cdef double* direction
    cdef double* product

    def __init__(self, Run run):
        self.hessian, self.watch, self.point = HessianProduct(run), run.watch, run.point()
        self.step, self.residual = self.arena.reals(run.n), self.arena.reals(run.n)
        self.direction, self.product = self.arena.reals(run.n), self.arena.reals(run.n)

    cdef void minimize(self) noexcept nogil:
        if not self.run.begin(self.point, 0):
            return
        while self.run.advance(self.point):
            if not (self.find_step() and self.run.move(self.point, -1, self.step, self.point)
                    and self.run.differentiate(self.point)):
                self.run.halt(UNDEFINED)

    cdef bint find_step(self) noexcept nogil:
        cdef int j, n = self.run.n
        cdef double length, before, first = dot(n, self.point.g, self.point.g), now = first
        self.hessian.move_to(self.point, 1, NULL)
        fill(n, 0, self.step)
        copy(n, self.point.g, self.residual)
        copy(n, self.point.g, self.direction)
        while now > 1e-10 * first:
            if not (self.watch.poll(10.0 * n) and self.hessian.multiply(self.direction, self.product)):
                return False
            length = now / dot(n, self.direction, self.product)
            axpy(n, length, self.direction, self.step)
            axpy(n, -length, self.product, self.residual)
            before, now = now, dot(n, self.residual, self.residual)
            for j in range(n):
                self.direction[j] = self.residual[j] + now / before * self.direction[j]
        return True


@nlp.solver("truncated-newton", storage="sparse")
def truncated_newton(Run run):
    return TruncatedNewton(run)


def break_off(Run run, error):
    run.watch.keep_error(error)


cdef dict as_mapping(Row row):
    return {row.index[k]: row.entries[k] for k in range(row.count)}


def sparse_survey(Run run, vector, multipliers, double weight):
    """What the sparse calls give at the start of a sum of squares that has linear and nonlinear constraints."""
    run.use_storage("sparse")
    run.require(SPARSE_JACOBIAN | SPARSE_HESSIAN)
    cdef Pattern rows = run.residual_pattern(), lower = run.hessian_pattern(), curves = run.domain.pattern
    cdef Arena arena = Arena()
    cdef Point point = run.point()
    cdef int n = run.n
    cdef double* v = arena.reals(n)
    cdef double* y = arena.reals(curves.rows)
    cdef double* r = arena.reals(rows.rows)
    cdef double* slopes = arena.reals(rows.size)
    cdef double* bends = arena.reals(lower.size)
    cdef double* product = arena.reals(n)
    cdef double* dense = arena.reals(curves.rows * curves.columns)
    read_array(vector, 1, n, v)
    read_array(multipliers, 1, curves.rows, y)
    run.begin(point, 0)
    run.sparse_residuals(point, r, slopes)
    run.sparse_hessian(point, weight, y, bends)
    found = {"residuals": to_array(rows.rows, r), "is_sparse": point.jacobian == NULL}
    lower.multiply_symmetric(bends, v, product)
    if run.omits_squares():
        rows.multiply(slopes, v, r)
        axpy(rows.rows, 2 * weight - 1, r, r)
        rows.add_transposed(slopes, r, product)
    curves.scatter(point.entries, dense)
    fill(point.size, 0, point.entries)
    curves.gather(dense, point.entries)
    return found | {
        "product": to_array(n, product), "jacobian": to_matrix(curves.rows, n, dense, n),
        "linear": as_mapping(row_of(run.domain.linear_pattern, 0, run.domain.coefficients)),
        "curve": as_mapping(run.domain.row(n + run.domain.linear, point.entries)),
        "places": (curves.find(1, 3) - curves.start[1], curves.index[curves.start[1]], curves.find(0, 1)),
        "is_warm": run.first_multipliers != NULL, "relative_step": run.scales.relative_step(point.x, point.x),
        "is_lopsided": run.scales.is_lopsided(point.x, v),
    }

"""The one door to a problem's functions. It counts each point once, and never lets the budget be overshot."""

from libc.limits cimport LLONG_MAX
from libc.math cimport NAN, isfinite

from nlp_framework.core.tolerances cimport ALWAYS_DENSE
from nlp_framework.linalg.dense cimport all_finite, copy, equal, fill, multiply_lower

from nlp_framework import limits
from nlp_framework.errors import UnsupportedProblem
from nlp_framework.linalg.sparse import full_pattern

# The relative error of a Hessian: the rounding of sums of some hundreds of terms, and that of a forward difference.
cdef double EXACT_HESSIAN_ERROR = 1e-13, DIFFERENCED_HESSIAN_ERROR = 1e-7


def check_dense(rows, columns, what):
    """Refuse a dense matrix that is past the limits."""
    if min(rows, columns) > limits.DENSE_PARAMETERS or rows * columns > limits.MATRIX_ENTRIES:
        raise UnsupportedProblem(
            f"{what} would be a dense matrix of {rows:,} by {columns:,}, past the limit of {limits.DENSE_PARAMETERS:,} "
            f"parameters or {limits.MATRIX_ENTRIES:,} entries. The solvers interior-point and l-bfgs need no such "
            "matrix."
        )


cdef void make_ready(Evaluator evaluator, int wanted) noexcept with gil:
    cdef int n = evaluator.n
    try:
        if wanted & FACTOR and evaluator.factor == NULL:
            if n > ALWAYS_DENSE:
                check_dense(n, n, "The factor of the Jacobian")
            evaluator.factor = evaluator.arena.reals((n + 1) * (n + 1))
        evaluator.set_up(wanted & ~evaluator.prepared)
        evaluator.fill_patterns(wanted & ~evaluator.prepared)
        evaluator.prepared |= wanted
    except BaseException as error:
        evaluator.watch.keep_error(error)


cdef class Observer:
    cdef void see(self, const double* x, double objective, const double* constraints) noexcept nogil:
        pass


cdef class Evaluator:
    cdef int allocate(self, int n, Py_ssize_t residual_count, Pattern pattern, Watch watch) except -1:
        cdef Arena arena = Arena()
        cdef int k, nonlinear = pattern.rows
        self.arena, self.watch, self.pattern = arena, watch or Watch(), pattern
        self.noise = arena.reals(1 + nonlinear)
        self.n, self.residual_count, self.nonlinear = n, residual_count, nonlinear
        self.threads, self.budget = 1, LLONG_MAX
        for k in range(2):
            self.at[k], self.constraints[k] = arena.reals(n), arena.reals(nonlinear)
        self.derived_at, self.hessian_at, self.gradient = arena.reals(n), arena.reals(n), arena.reals(n)
        self.entries = arena.reals(pattern.size)
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        self.known[0] = self.known[1] = self.hessian_known = self.exhausted = False
        self.derived = self.slot = 0
        self.counts = Counts(0, 0, 0)
        fill(1 + self.nonlinear, 0, self.noise)
        self.hessian_error = EXACT_HESSIAN_ERROR if self.exact_hessian else DIFFERENCED_HESSIAN_ERROR

    cdef inline bint prepare(self, int wanted) noexcept nogil:
        if wanted & ~self.prepared:
            make_ready(self, wanted)
        return not wanted & ~self.prepared

    cdef inline bint spend(self) noexcept nogil:
        """Count one function evaluation, unless the run must stop."""
        if self.counts.function >= self.budget:
            self.exhausted = True
        if self.exhausted or self.counts.function and not self.watch.poll(self.cost):
            return False
        self.counts.function += 1
        return True

    cdef bint values(self, const double* x) noexcept nogil:
        cdef int slot = self.slot, other = 1 - slot
        if self.known[slot] and equal(self.n, x, self.at[slot]):
            pass
        elif self.known[other] and equal(self.n, x, self.at[other]):
            slot = self.slot = other
        else:
            if not all_finite(self.n, x) or not self.spend():
                return False
            if self.known[slot] and (not self.known[other] or self.nonlinear
                                     or self.objective[slot] <= self.objective[other]
                                     or self.objective[other] != self.objective[other]):
                slot = self.slot = other
            copy(self.n, x, self.at[slot])
            self.objective[slot], self.asked[slot] = NAN, 0
            self.compute_values(x)
            self.known[slot] = not self.halted()
            if self.observer is not None and self.known[slot]:
                self.observer.see(x, self.objective[slot], self.constraints[slot])
        return self.known[slot] and isfinite(self.objective[slot]) and all_finite(
            self.nonlinear, self.constraints[slot])

    cdef bint derivatives(self, const double* x, int wanted) noexcept nogil:
        cdef int j, n = self.n
        if not self.derived or not equal(n, x, self.derived_at):
            if self.halted() or not all_finite(n, x) or not self.watch.poll(self.cost):
                return False
            self.derived = self.derived_asked = 0
            self.counts.gradient += 1
            copy(n, x, self.derived_at)
        if wanted & ~self.derived:
            if not self.prepare(wanted):
                return False
            if wanted & FACTOR:
                fill((n + 1) * (n + 1), 0, self.factor)
            self.compute_derivatives(x, wanted)
            if self.halted():
                self.derived = 0
                return False
            if wanted & FACTOR:
                for j in range(n):
                    self.gradient[j] = 2 * self.factor[j * (n + 1) + n]
                multiply_lower(n, self.factor, n + 1, self.gradient, self.gradient)
            self.derived |= wanted | GRADIENT
        return all_finite(n, self.gradient) and all_finite(self.pattern.size, self.entries)

    cdef bint ask_values(self, const double* x, int question) noexcept nogil:
        cdef int k
        if not self.is_random:
            return self.values(x)
        for k in range(2):
            if self.known[k] and self.asked[k] & question and equal(self.n, x, self.at[k]):
                self.known[k], self.slot = False, k
        cdef bint finite = self.values(x)
        self.asked[self.slot] |= question
        return finite

    cdef bint ask_derivatives(self, const double* x, int question) noexcept nogil:
        if self.is_random and self.derived_asked & question:
            self.derived = 0
        cdef bint finite = self.derivatives(x, GRADIENT)
        self.derived_asked |= question
        return finite

    cdef bint count_hessian(self, const double* x, int wanted) noexcept nogil:
        if self.halted() or not self.prepare(wanted) or not self.watch.poll(self.cost * self.n):
            return False
        if not self.hessian_known or not equal(self.n, x, self.hessian_at):
            self.counts.hessian += 1
            self.hessian_known = True
            copy(self.n, x, self.hessian_at)
        return True

    cdef bint hessian(self, const double* x, double weight, const double* multipliers, double* out) noexcept nogil:
        if not self.count_hessian(x, HESSIAN):
            return False
        self.compute_hessian(x, weight, multipliers, out)
        return not self.halted() and all_finite(self.n * self.n, out)

    cdef bint sparse_hessian(self, const double* x, double weight, const double* multipliers,
                             double* out) noexcept nogil:
        if not self.count_hessian(x, SPARSE_HESSIAN) or self.hessian_pattern is None:
            return False
        self.compute_sparse_hessian(x, weight, multipliers, out)
        return not self.halted() and all_finite(self.hessian_pattern.size, out)

    cdef bint sparse_residuals(self, const double* x, double* residuals, double* entries) noexcept nogil:
        if not self.values(x) or not self.prepare(SPARSE_JACOBIAN):
            return False
        if residuals != NULL:
            self.copy_residuals(x, residuals)
        if entries == NULL:
            return not self.halted()
        if not self.derivatives(x, GRADIENT):
            return False
        self.copy_sparse_jacobian(x, entries)
        return not self.halted() and all_finite(self.residual_pattern.size, entries)

    cdef bint fill_values(self, Point point) noexcept nogil:
        cdef bint finite = self.values(point.x)
        if finite or self.known[self.slot] and equal(self.n, point.x, self.at[self.slot]):
            point.f = self.objective[self.slot]
            copy(self.nonlinear, self.constraints[self.slot], point.c)
        else:
            point.f = NAN
            fill(self.nonlinear, NAN, point.c)
        return finite

    cdef bint fill_derivatives(self, Point point, int wanted) noexcept nogil:
        return self.derivatives(point.x, wanted) and self.recall_derivatives(point)

    cdef inline bint recall_derivatives(self, Point point) noexcept nogil:
        if not (self.derived and equal(self.n, point.x, self.derived_at)):
            return False
        copy(self.n, self.gradient, point.g)
        copy(point.size, self.entries, point.entries)
        if point.jacobian != NULL and point.jacobian != point.entries:
            self.pattern.scatter(point.entries, point.jacobian)
        return all_finite(self.n, point.g) and all_finite(point.size, point.entries)

    cdef const double* factor_at(self, const double* x) noexcept nogil:
        return self.factor if self.derived & FACTOR and equal(self.n, x, self.derived_at) else NULL

    cdef void count(self, Counts counts) noexcept nogil:
        self.counts.function += counts.function
        self.counts.gradient += counts.gradient
        self.counts.hessian += counts.hessian

    cdef int adopt(self, object problem) except -1:
        raise NotImplementedError

    cdef int set_up(self, int wanted) except -1:
        return 0

    cdef void compute_values(self, const double* x) noexcept nogil:
        pass

    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil:
        pass

    cdef void compute_hessian(self, const double* x, double weight, const double* multipliers,
                              double* out) noexcept nogil:
        pass

    cdef void copy_residuals(self, const double* x, double* out) noexcept nogil:
        pass

    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil:
        pass

    cdef int fill_patterns(self, int wanted) except -1:
        if wanted & SPARSE_JACOBIAN and self.residual_pattern is None:
            check_dense(self.residual_count, self.n, "The Jacobian")
            self.residual_pattern = full_pattern(self.residual_count, self.n)
        if wanted & SPARSE_HESSIAN and self.hessian_pattern is None and self.n <= limits.DENSE_PARAMETERS:
            self.hessian_pattern, self.omits_squares = full_pattern(self.n, self.n, True), False
            self.square = self.arena.reals(<Py_ssize_t>self.n * self.n)
        return 0

    cdef void copy_sparse_jacobian(self, const double* x, double* out) noexcept nogil:
        self.copy_jacobian(x, out)

    cdef void compute_sparse_hessian(self, const double* x, double weight, const double* multipliers,
                                     double* out) noexcept nogil:
        if self.prepare(HESSIAN):
            self.compute_hessian(x, weight, multipliers, self.square)
            self.hessian_pattern.gather(self.square, out)

    cdef bint compute_product(self, const double* x, double weight, const double* multipliers,
                              const double* direction, double* out) noexcept nogil:
        return False

    cdef Evaluator make_twin(self):
        raise NotImplementedError

    cdef void measure_noise(self, const double* x) noexcept nogil:
        pass

    cdef bint calibrate(self, const double* x) noexcept nogil:
        self.measure_noise(x)
        return False

    cdef list switches_near(self, const double* x, const double* sizes, double nearness, const int* active):
        return []

    cdef Evaluator holding(self, list switches):
        raise NotImplementedError

    cdef int measure_switches(self, const double* x, const double* start, const double* sizes) except -1:
        return 0

    cdef int smooth(self, double share) except -1:
        return 0

    cdef bint distrust_hessian(self) noexcept nogil:
        if not (self.calls_python and self.exact_hessian):
            return False
        self.exact_hessian, self.hessian_error = False, DIFFERENCED_HESSIAN_ERROR
        return True

    cdef bint sharpen(self) noexcept nogil:
        return False

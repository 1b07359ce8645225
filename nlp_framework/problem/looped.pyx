"""The evaluator for formulas with long loops. Each quantity is a sum of passes over the problem's pieces."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite
from libc.string cimport memcmp, memcpy, memset

from nlp_framework.core.evaluator cimport FACTOR, HESSIAN, SPARSE_HESSIAN, SPARSE_JACOBIAN, Evaluator
from nlp_framework.expressions.columns cimport integer_data
from nlp_framework.expressions.gauge cimport Gauge
from nlp_framework.expressions.runner cimport Stage, add_exactly
from nlp_framework.linalg.blocked_qr cimport streaming_qr
from nlp_framework.linalg.dense cimport StreamingQR, scale
from nlp_framework.linalg.memory cimport Arena, new_array, to_array
from nlp_framework.linalg.sparse cimport Pattern, Row, row_of
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.problem.compiled cimport PRODUCTS

from nlp_framework.expressions.looped_switches import LoopedSwitches

cdef enum:
    # What this evaluator prepares for itself.
    JACOBIAN = 2 * PRODUCTS     # of the residuals
    NOISE = 4 * PRODUCTS


cdef inline void clear(Py_ssize_t count, double* values) noexcept nogil:
    memset(values, 0, count * sizeof(double))


cdef inline void copy(Py_ssize_t count, const double* values, double* out) noexcept nogil:
    memcpy(out, values, count * sizeof(double))


cdef double sum_of_squares(Py_ssize_t count, const double* values) noexcept nogil:
    cdef double total = 0, error = 0
    cdef Py_ssize_t i
    for i in range(count):
        total = add_exactly(total, values[i] * values[i], &error)
    return total + error if isfinite(total) else total


cdef class LoopedEvaluator(Evaluator):
    cdef object written, formulas       # the problem's formulas; those in use, which may be smoothed
    cdef object switches
    cdef Arena scratch                  # lasts as long as the formulas in use
    cdef Stage for_values, for_gradient, for_constraints, for_jacobian, for_curvature, for_product, for_along, for_pull
    cdef Pattern jacobian_pattern, curvature_pattern
    cdef StreamingQR qr
    cdef list gauges
    cdef void** gauge
    cdef int gauge_count
    cdef const char* free
    cdef bint by_jacobian               # the gradient of a sum of squares is 2 J'r, with J written out

    # By function: the objective, the nonlinear constraints, the residuals.
    cdef Py_ssize_t count, first_residual, sum_count
    cdef const int* sums                # those that have several terms
    cdef double* functions
    cdef double* carry
    cdef double* weights
    cdef double* errors

    cdef double* residuals_at           # where `functions` was computed, for a sum of squares
    cdef double* jacobian_at
    cdef bint residuals_known, jacobian_known
    cdef double* jacobian
    cdef double* curvature
    cdef double* direction
    cdef double* unit

    def __cinit__(self, formulas, Watch watch=None):
        self.written, self.exact_hessian = formulas, True
        self.allocate(formulas.n, formulas.residual_count, formulas.pattern("scalars"), watch)
        self.first_residual, self.count = 1 + self.nonlinear, 1 + self.nonlinear + self.residual_count
        self.free, self.sums, self.sum_count = <bytes>formulas.free, integer_data(formulas.sums), len(formulas.sums)
        self.functions, self.carry = self.arena.reals(self.count), self.arena.reals(self.count)
        self.weights, self.errors = self.arena.reals(self.count), self.arena.reals(self.count)
        if self.residual_count:
            self.residuals_at, self.jacobian_at = self.arena.reals(self.n), self.arena.reals(self.n)
        self.by_jacobian = formulas.by_jacobian
        self.load(formulas)

    cdef int load(self, object formulas) except -1:
        """Take up these formulas, and forget all that was computed."""
        self.formulas, self.scratch, self.prepared, self.derived = formulas, Arena(), 0, 0
        self.known[0] = self.known[1] = self.hessian_known = self.residuals_known = self.jacobian_known = False
        self.for_jacobian = self.for_curvature = None
        self.for_values, self.for_constraints = self.stage("values"), self.stage("scalars")
        if self.by_jacobian:
            self.set_up(JACOBIAN)
        elif self.residual_count:
            self.for_pull = self.stage("pull")
        else:
            self.for_gradient = self.stage("gradient")
        self.cost = 100 + self.n + 4 * self.for_values.cost
        return 0

    cdef Stage stage(self, str kind):
        return Stage(self.formulas.passes(kind), self.watch)

    cdef int set_up(self, int wanted) except -1:
        if wanted & (JACOBIAN | FACTOR | SPARSE_JACOBIAN) and self.for_jacobian is None:
            self.jacobian_pattern = self.formulas.pattern("residuals")
            self.jacobian = self.scratch.reals(self.jacobian_pattern.size)
            self.for_jacobian = self.stage("residuals")
        if wanted & SPARSE_JACOBIAN:
            self.residual_pattern = self.jacobian_pattern
        if wanted & FACTOR:
            self.qr = streaming_qr(self.n + 1)
        if wanted & (HESSIAN | SPARSE_HESSIAN) and self.for_curvature is None:
            self.curvature_pattern = self.formulas.pattern("curvature")
            self.for_curvature = self.stage("curvature") if self.curvature_pattern is not None else None
        if wanted & SPARSE_HESSIAN and self.for_curvature is not None:
            self.hessian_pattern, self.omits_squares = self.curvature_pattern, self.residual_count > 0
        if wanted & HESSIAN:
            self.unit = self.scratch.reals(self.n)
            self.curvature = self.scratch.reals(self.curvature_pattern.size if self.for_curvature is not None else 0)
        if wanted & PRODUCTS:
            self.for_product, self.direction = self.stage("product"), self.scratch.reals(self.n)
            self.for_along = self.stage("along") if self.residual_count and not self.by_jacobian else None
        if wanted & NOISE:
            self.gauges = [Gauge(piece) for piece in self.formulas.pieces]
            self.gauge, self.gauge_count = <void**>self.scratch.take(len(self.gauges) * sizeof(void*)), len(self.gauges)
            for k in range(self.gauge_count):
                self.gauge[k] = <void*>self.gauges[k]
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        Evaluator.begin(self, start)
        self.residuals_known = self.jacobian_known = False

    # Values

    cdef void evaluate(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i, k
        clear(self.count, self.functions)
        self.for_values.add(x, NULL, NULL, self.functions, self.carry)
        for k in range(self.sum_count):
            i = self.sums[k]
            self.functions[i] += self.carry[i] if isfinite(self.carry[i]) else 0
            self.carry[i] = 0
        if self.residual_count:
            copy(self.n, x, self.residuals_at)
            self.residuals_known = not self.halted()

    cdef const double* residuals(self, const double* x) noexcept nogil:
        if not self.residuals_known or memcmp(x, self.residuals_at, self.n * sizeof(double)):
            self.evaluate(x)
        return self.functions + self.first_residual

    cdef void compute_values(self, const double* x) noexcept nogil:
        self.evaluate(x)
        self.objective[self.slot] = self.functions[0] + sum_of_squares(
            self.residual_count, self.functions + self.first_residual)
        copy(self.nonlinear, self.functions + 1, self.constraints[self.slot])

    cdef void copy_residuals(self, const double* x, double* out) noexcept nogil:
        copy(self.residual_count, self.residuals(x), out)

    cdef void measure_noise(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double size, total = 0
        if not self.prepare(NOISE):
            return
        clear(self.count, self.errors)
        for k in range(self.gauge_count):
            (<Gauge>self.gauge[k]).add_noise(x, self.errors)
        if self.residual_count:
            self.residuals(x)
        elif self.sum_count:
            self.evaluate(x)
        # A compensated sum is rounded once.
        for k in range(self.sum_count):
            size = fabs(self.functions[self.sums[k]])
            self.errors[self.sums[k]] += DBL_EPSILON * size if isfinite(size) else 0
        copy(1 + self.nonlinear, self.errors, self.noise)
        for i in range(self.first_residual, self.count):
            size = fabs(self.functions[i])
            total += 2 * size * (self.errors[i] + DBL_EPSILON * size)
        self.noise[0] += total if isfinite(total) else 0

    # First derivatives

    cdef const double* jacobian_entries(self, const double* x) noexcept nogil:
        if not self.jacobian_known or memcmp(x, self.jacobian_at, self.n * sizeof(double)):
            clear(self.jacobian_pattern.size, self.jacobian)
            self.for_jacobian.add(x, NULL, NULL, self.jacobian, NULL)
            copy(self.n, x, self.jacobian_at)
            self.jacobian_known = not self.halted()
        return self.jacobian

    cdef void add_pulled(self, const double* x, double* out) noexcept nogil:
        """Add J' times the residuals' weights."""
        if self.by_jacobian:
            self.jacobian_pattern.add_transposed(self.jacobian_entries(x), self.weights + self.first_residual, out)
        else:
            self.for_pull.add(x, self.weights, NULL, out, NULL)

    cdef void weigh_residuals(self, const double* x, double weight) noexcept nogil:
        if self.residual_count:
            self.copy_residuals(x, self.weights + self.first_residual)
            scale(self.residual_count, 2 * weight, self.weights + self.first_residual)

    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil:
        if not self.derived:
            clear(self.pattern.size, self.entries)
            self.for_constraints.add(x, NULL, NULL, self.entries, NULL)
            clear(self.n, self.gradient)
            if not self.residual_count:
                self.for_gradient.add(x, NULL, NULL, self.gradient, NULL)
            elif not wanted & FACTOR:
                self.weigh_residuals(x, 1)
                self.add_pulled(x, self.gradient)
        if wanted & FACTOR:
            self.compute_factor(x)

    cdef void compute_factor(self, const double* x) noexcept nogil:
        cdef const double* entries = self.jacobian_entries(x)
        cdef const double* residuals = self.residuals(x)
        cdef int i, k, n = self.n
        cdef Row row
        self.qr.begin(n + 1, self.factor, n + 1)
        for i in range(self.residual_count):
            row = row_of(self.jacobian_pattern, i, entries)
            for k in range(row.count):
                self.qr.put(row.index[k], row.entries[k])
            self.qr.put(n, residuals[i])
            self.qr.close_row()
            if i % 64 == 63 and not self.watch.poll(64.0 * n * n):
                break
        self.qr.finish()

    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil:
        if self.prepare(JACOBIAN):
            self.jacobian_pattern.scatter(self.jacobian_entries(x), out)

    cdef void copy_sparse_jacobian(self, const double* x, double* out) noexcept nogil:
        copy(self.jacobian_pattern.size, self.jacobian_entries(x), out)

    # Second derivatives

    cdef void weigh(self, const double* x, double weight, const double* multipliers) noexcept nogil:
        cdef int k
        self.weights[0] = weight
        for k in range(self.nonlinear):
            self.weights[1 + k] = -multipliers[k] if multipliers != NULL else 0
        self.weigh_residuals(x, weight)

    cdef void compute_sparse_hessian(self, const double* x, double weight, const double* multipliers,
                                     double* out) noexcept nogil:
        if self.for_curvature is None:
            Evaluator.compute_sparse_hessian(self, x, weight, multipliers, out)
            return
        self.weigh(x, weight, multipliers)
        clear(self.curvature_pattern.size, out)
        self.for_curvature.add(x, self.weights, NULL, out, NULL)

    cdef void compute_hessian(self, const double* x, double weight, const double* multipliers,
                              double* out) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        if self.for_curvature is not None and (self.by_jacobian or not self.residual_count):
            self.compute_sparse_hessian(x, weight, multipliers, self.curvature)
            self.curvature_pattern.scatter(self.curvature, out)
            if self.residual_count and weight != 0:
                self.add_squares(x, 2 * weight, out)
        else:
            for i in range(n):
                self.unit[i] = 1
                if self.watch.poll(self.cost):
                    self.compute_product(x, weight, multipliers, self.unit, out + i * n)
                self.unit[i] = 0
        for i in range(n):
            for j in range(i):
                out[j * n + i] = out[i * n + j]

    cdef void add_squares(self, const double* x, double weight, double* out) noexcept nogil:
        """Add so many times J'J to the lower triangle."""
        cdef const double* entries = self.jacobian_entries(x)
        cdef int i, a, b
        cdef double share
        cdef double* line
        cdef Row row
        for i in range(self.residual_count):
            row = row_of(self.jacobian_pattern, i, entries)
            for a in range(row.count):
                share, line = weight * row.entries[a], out + <Py_ssize_t>row.index[a] * self.n
                for b in range(a + 1):
                    line[row.index[b]] += share * row.entries[b]
            if not self.watch.poll(<double>row.count * row.count):
                return

    cdef bint compute_product(self, const double* x, double weight, const double* multipliers,
                              const double* direction, double* out) noexcept nogil:
        cdef int j
        if not self.prepare(PRODUCTS):
            return False
        for j in range(self.n):
            self.direction[j] = direction[j] if self.free[j] else 0
        self.weigh(x, weight, multipliers)
        clear(self.n, out)
        self.for_product.add(x, self.weights, self.direction, out, NULL)
        if not self.residual_count or weight == 0:
            return True
        cdef double* along = self.errors + self.first_residual      # J times the direction
        if self.by_jacobian:
            self.jacobian_pattern.multiply(self.jacobian_entries(x), self.direction, along)
        else:
            clear(self.residual_count, along)
            self.for_along.add(x, self.weights, self.direction, self.errors, NULL)
        for j in range(self.residual_count):
            self.weights[self.first_residual + j] = 2 * weight * along[j]
        self.add_pulled(x, out)
        return True

    # For the verdict

    cdef Evaluator make_twin(self):
        self.twin = LoopedEvaluator(self.written, self.watch)
        self.twin.has_switches = self.written.has_switches()
        return self.twin

    cdef list switches_near(self, const double* x, const double* sizes, double nearness, const int* active):
        self.switches = self.switches or LoopedSwitches(self.written)
        cdef Py_ssize_t k
        cdef double* counts
        matters = new_array(self.count, &counts)
        for k in range(self.count):
            counts[k] = k == 0 or k > self.nonlinear or active[k - 1] != 0
        return self.switches.near(to_array(self.n, x), to_array(self.n, sizes), nearness, matters != 0)

    cdef Evaluator holding(self, list switches):
        return LoopedEvaluator(self.switches.holding(switches), self.watch)

    cdef int measure_switches(self, const double* x, const double* start, const double* sizes) except -1:
        self.switches = self.switches or LoopedSwitches(self.written)
        self.switches.measure(to_array(self.n, x), to_array(self.n, start), to_array(self.n, sizes))
        return 0

    cdef int smooth(self, double share) except -1:
        return self.load(self.switches.smoothed(share) if share else self.written)

"""The evaluator for problems written as formulas: tapes, run without Python."""

from libc.float cimport DBL_EPSILON

from nlp_framework.core.evaluator cimport FACTOR, HESSIAN, RESIDUALS, SPARSE_HESSIAN, SPARSE_JACOBIAN
from nlp_framework.expressions.overflow cimport overflows
from nlp_framework.expressions.rescue cimport rescue_scalars
from nlp_framework.expressions.sweep cimport (
    DERIVATIVE_SUMS, DERIVATIVES, HALF_GRADIENT, SUM, SUM_OF_SQUARES, TRIANGLE, VALUES, bind_block,
)
from nlp_framework.linalg.blocked_qr cimport streaming_qr
from nlp_framework.linalg.dense cimport all_finite, copy, equal, fill, scale
from nlp_framework.linalg.watch cimport Watch


cdef inline void run_tape(Machine machine, const double* inputs, bint derivatives) noexcept nogil:
    if not (derivatives and machine.holds_values and equal(machine.tape.inputs, inputs, machine.slots)):
        copy(machine.tape.inputs, inputs, machine.slots)
        machine.start()
    if derivatives:
        machine.differentiate()
    cdef double check = 0
    cdef int k
    for k in range(machine.tape.values + (machine.tape.derivatives if derivatives else 0)):
        check += output(machine, k)
    machine.holds_values = all_finite(1, &check)
    if not (machine.holds_values or overflows(machine)):
        rescue_scalars(machine, derivatives)


cdef inline double output(Machine machine, int k) noexcept nogil:
    return machine.slots[machine.tape.outputs[k]]


cdef class CompiledEvaluator(Evaluator):
    def __cinit__(self, formulas, block=None, Py_ssize_t row_count=0, Watch watch=None):
        self.written, self.block, self.row_count, self.squared = formulas, block, row_count, formulas.squared
        self.allocate(formulas.n, row_count if self.squared else len(formulas.residuals),
                      formulas.pattern("scalars"), watch)
        self.exact_hessian = True
        self.load(formulas, NULL)
        if block is not None:
            bind_block(self.rows, block)

    cdef int load(self, object formulas, const double** columns) except -1:
        """Take up these formulas, on those data unless that is NULL, and forget all that was computed."""
        cdef Sweep rows
        self.formulas, self.cost, self.prepared, self.derived = formulas, 100 + self.n, 0, 0
        self.known[0] = self.known[1] = self.hessian_known = False
        self.residuals = self.row_hessian = self.row_product = self.curvature = None
        fill(self.pattern.size, 0, self.entries)
        self.for_places = Arena()
        if formulas.per_row >= 0:
            rows = Sweep(formulas.tape("rows", formulas.per_row), self.row_count, self.watch)
            if columns != NULL:
                rows.bind(columns)
            self.rows = rows
            self.cost += len(self.rows.tape) * <double>self.row_count
        if formulas.per_row < 0 or self.nonlinear:
            self.scalar_tape = formulas.tape("scalars")
            self.scalars = Machine(self.scalar_tape.tape)
            self.places = self.locate(self.scalar_tape, self.pattern, 1)
            self.cost += 4 * len(self.scalar_tape.tape)
        return 0

    cdef int* locate(self, SparseTape tape, Pattern pattern, int first_row) except NULL:
        cdef int k
        cdef int* places = self.for_places.integers(tape.tape.derivatives)
        for k in range(tape.tape.derivatives):
            places[k] = pattern.find(tape.row[k] - first_row, tape.column[k]) if tape.row[k] >= first_row else -1
        return places

    cdef inline const double** columns(self) noexcept nogil:
        return self.rows.machine.columns if self.rows is not None else NULL

    cdef CompiledEvaluator for_checking(self, object formulas):
        cdef CompiledEvaluator other = CompiledEvaluator(formulas, None, self.row_count, self.watch)
        other.threads = self.threads
        if other.rows is not None:
            other.rebind(self.columns())
            other.row_walk = Walk(formulas.graph, [formulas.per_row])
        if other.scalars is not None:
            other.scalar_walk = Walk(formulas.graph, [formulas.objective, *formulas.constraints])
        return other

    cdef Evaluator make_twin(self):
        self.twin = self.for_checking(self.written)
        self.twin.has_switches = self.written.has_switches()
        return self.twin

    cdef void measure_noise(self, const double* x) noexcept nogil:
        cdef int k
        if self.scalar_walk is not None:
            self.scalar_walk.run(x, NULL, DBL_EPSILON, NULL, 0)
            for k in range(1 + self.nonlinear):
                self.noise[k] = self.scalar_walk.bounds[self.scalar_walk.roots[k]]
        if self.row_walk is not None:
            self.noise[0] = self.row_walk.error_of_sum(x, self.columns(), self.row_count, self.squared)

    cdef list switches_near(self, const double* x, const double* sizes, double nearness, const int* active):
        self.switches = self.switches or Switches(self.written)
        return self.switches.near(x, sizes, self.columns(), self.row_count, nearness, active)

    cdef Evaluator holding(self, list switches):
        return self.for_checking(self.switches.holding(switches, self.columns()))

    cdef int measure_switches(self, const double* x, const double* start, const double* sizes) except -1:
        self.switches = self.switches or Switches(self.written)
        self.widths = self.switches.widths(x, start, sizes, self.columns(), self.row_count)
        return 0

    cdef int smooth(self, double share) except -1:
        return self.load(self.switches.smoothed(self.widths, share) if share else self.written, self.columns())

    cdef int set_up(self, int wanted) except -1:
        cdef bint has_residuals = self.rows is None and self.residual_count
        if wanted & (FACTOR | RESIDUALS | SPARSE_JACOBIAN) and has_residuals and self.residuals is None:
            self.residual_tape = self.formulas.tape("residuals")
            self.residuals = Machine(self.residual_tape.tape)
        if wanted & FACTOR and self.rows is None:
            self.qr = streaming_qr(self.n + 1)
        if wanted & SPARSE_JACOBIAN and self.rows is None:
            self.residual_pattern = self.written.pattern("residuals")
            self.residual_places = self.locate(self.residual_tape, self.residual_pattern, 0)
        if wanted & SPARSE_HESSIAN and self.rows is None and self.written.pattern("curvature") is not None:
            self.hessian_pattern, self.omits_squares = self.written.pattern("curvature"), self.residual_count > 0
            self.curvature_tape = self.formulas.tape("curvature")
            self.curvature = Machine(self.curvature_tape.tape)
            self.hessian_places = self.locate(self.curvature_tape, self.hessian_pattern, 0)
            self.weighted = self.for_places.reals(self.curvature.tape.inputs)
        if wanted & HESSIAN:
            self.for_hessians = Arena()
            self.inputs = self.for_hessians.reals(2 * self.n + 1 + self.nonlinear)
            if self.scalars is not None:
                self.hessian_tape = self.formulas.tape("hessian")
                self.scalar_hessian = Machine(self.hessian_tape.tape)
            if self.rows is not None:
                self.row_hessian_tape = self.formulas.tape("row_hessian")
                self.row_hessian = Sweep(self.row_hessian_tape.tape, self.row_count, self.watch)
                self.row_hessian.bind(self.rows.machine.columns)
                self.sums = self.for_hessians.reals(self.row_hessian_tape.tape.derivatives)
        if wanted & PRODUCTS:
            self.product_inputs = self.for_places.reals(3 * self.n + 1 + self.nonlinear)
            if self.scalars is not None:
                self.product_tape = self.formulas.tape("product")
                self.scalar_product = Machine(self.product_tape.tape)
            if self.rows is not None:
                self.row_product_tape = self.formulas.tape("row_product")
                self.row_product = Sweep(self.row_product_tape.tape, self.row_count, self.watch)
                self.row_product.bind(self.rows.machine.columns)
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        Evaluator.begin(self, start)
        if self.rows is not None:
            self.rows.careful = False

    cdef void rebind(self, const double* const* columns) noexcept nogil:
        self.rows.bind(columns)
        if self.row_hessian is not None:
            self.row_hessian.bind(columns)
        if self.row_product is not None:
            self.row_product.bind(columns)
        if self.twin is not None:
            (<CompiledEvaluator>self.twin).rebind(columns)

    cdef int adopt(self, object problem) except -1:
        self.block = None if problem is None else problem._regression.block
        if problem is None:
            return 0
        bind_block(self.rows, self.block)
        if self.row_hessian is not None:
            self.row_hessian.bind(self.columns())
        if self.row_product is not None:
            self.row_product.bind(self.columns())
        if self.twin is not None:
            (<CompiledEvaluator>self.twin).rebind(self.columns())
        return 0

    cdef void compute_values(self, const double* x) noexcept nogil:
        cdef int k
        if self.scalars is not None:
            run_tape(self.scalars, x, False)
            self.objective[self.slot] = output(self.scalars, 0)
            for k in range(self.nonlinear):
                self.constraints[self.slot][k] = output(self.scalars, 1 + k)
        if self.rows is not None:
            self.rows.run(SUM_OF_SQUARES if self.squared else SUM, x, &self.objective[self.slot], self.threads)

    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil:
        cdef int i, k = 0, n = self.n
        if self.scalars is not None and not self.derived and (self.nonlinear or not wanted & FACTOR):
            run_tape(self.scalars, x, True)
            fill(n, 0, self.gradient)
            for k in range(self.scalars.tape.derivatives):
                if self.scalar_tape.row[k]:
                    self.entries[self.places[k]] = output(self.scalars, 1 + self.nonlinear + k)
                else:
                    self.gradient[self.scalar_tape.column[k]] = output(self.scalars, 1 + self.nonlinear + k)
        if self.rows is not None and wanted & FACTOR:
            self.rows.run(TRIANGLE, x, self.factor, self.threads)
        elif self.rows is not None:
            self.rows.run(HALF_GRADIENT if self.squared else DERIVATIVE_SUMS, x, self.gradient, self.threads)
            scale(n, 2 if self.squared else 1, self.gradient)
        elif wanted & FACTOR:
            run_tape(self.residuals, x, True)
            self.qr.begin(n + 1, self.factor, n + 1)
            k = 0
            for i in range(self.residual_count):
                while k < self.residuals.tape.derivatives and self.residual_tape.row[k] == i:
                    self.qr.put(self.residual_tape.column[k], output(self.residuals, self.residual_count + k))
                    k += 1
                self.qr.put(n, output(self.residuals, i))
                self.qr.close_row()
                if i % 64 == 63 and not self.watch.poll(64.0 * n * n):
                    break
            self.qr.finish()

    cdef void compute_hessian(self, const double* x, double weight, const double* multipliers,
                              double* out) noexcept nogil:
        cdef int k, n = self.n
        fill(n * n, 0, out)
        copy(n, x, self.inputs)
        if self.rows is not None and weight != 0:
            self.add_hessian(self.row_hessian_tape, True, weight, out)
        if self.scalars is not None:
            self.inputs[n] = weight
            for k in range(self.nonlinear):
                self.inputs[n + 1 + k] = -multipliers[k] if multipliers != NULL else 0
            self.add_hessian(self.hessian_tape, False, 1, out)

    cdef void add_hessian(self, SparseTape tape, bint over_rows, double weight, double* out) noexcept nogil:
        cdef int i, j, k, product, n = self.n
        cdef double value
        cdef double* direction = self.inputs + tape.tape.inputs - n
        for product in range(n if tape.by_products else 1):
            if tape.by_products:
                if not self.watch.poll(self.cost):
                    return
                fill(n, 0, direction)
                direction[product] = 1
            if over_rows:
                self.row_hessian.run(DERIVATIVE_SUMS, self.inputs, self.sums, self.threads)
            else:
                run_tape(self.scalar_hessian, self.inputs, True)
            for k in range(tape.tape.derivatives):
                i, j = product + tape.row[k], tape.column[k]
                if j <= i:
                    value = weight * (self.sums[k] if over_rows else output(self.scalar_hessian, k))
                    out[i * n + j] += value
                    out[j * n + i] = out[i * n + j]

    cdef bint compute_product(self, const double* x, double weight, const double* multipliers,
                              const double* direction, double* out) noexcept nogil:
        cdef int k, n = self.n
        if not self.prepare(PRODUCTS):
            return False
        cdef double* inputs = self.product_inputs
        fill(n, 0, out)
        copy(n, x, inputs)
        if self.rows is not None and weight != 0:
            copy(n, direction, inputs + n)
            self.row_product.run(DERIVATIVE_SUMS, inputs, inputs + 2 * n, self.threads)
            for k in range(self.row_product_tape.tape.derivatives):
                out[self.row_product_tape.column[k]] = weight * inputs[2 * n + k]
        if self.scalars is not None:
            inputs[n] = weight
            for k in range(self.nonlinear):
                inputs[n + 1 + k] = -multipliers[k] if multipliers != NULL else 0
            copy(n, direction, inputs + n + 1 + self.nonlinear)
            run_tape(self.scalar_product, inputs, True)
            for k in range(self.product_tape.tape.derivatives):
                out[self.product_tape.column[k]] += output(self.scalar_product, k)
        return True

    cdef void copy_residuals(self, const double* x, double* out) noexcept nogil:
        cdef int i
        if self.rows is not None:
            self.rows.run(VALUES, x, out, 1)
        elif self.prepare(RESIDUALS):
            run_tape(self.residuals, x, False)
            for i in range(self.residual_count):
                out[i] = output(self.residuals, i)

    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil:
        cdef int k
        if self.rows is not None:
            self.rows.run(DERIVATIVES, x, out, 1)
        elif self.prepare(RESIDUALS):
            run_tape(self.residuals, x, True)
            fill(self.residual_count * self.n, 0, out)
            for k in range(self.residuals.tape.derivatives):
                out[<Py_ssize_t>self.residual_tape.row[k] * self.n + self.residual_tape.column[k]] = output(
                    self.residuals, self.residual_count + k)

    cdef void copy_sparse_jacobian(self, const double* x, double* out) noexcept nogil:
        cdef int k
        if self.rows is not None:
            self.copy_jacobian(x, out)
            return
        run_tape(self.residuals, x, True)
        fill(self.residual_pattern.size, 0, out)
        for k in range(self.residuals.tape.derivatives):
            out[self.residual_places[k]] = output(self.residuals, self.residual_count + k)

    cdef void compute_sparse_hessian(self, const double* x, double weight, const double* multipliers,
                                     double* out) noexcept nogil:
        cdef int k, n = self.n
        if self.curvature is None:
            Evaluator.compute_sparse_hessian(self, x, weight, multipliers, out)
            return
        copy(n, x, self.weighted)
        self.weighted[n] = weight
        for k in range(self.nonlinear):
            self.weighted[n + 1 + k] = -multipliers[k] if multipliers != NULL else 0
        if self.omits_squares:
            self.copy_residuals(x, self.weighted + n + 1 + self.nonlinear)
            scale(self.residual_count, 2 * weight, self.weighted + n + 1 + self.nonlinear)
        run_tape(self.curvature, self.weighted, True)
        fill(self.hessian_pattern.size, 0, out)
        for k in range(self.curvature.tape.derivatives):
            out[self.hessian_places[k]] = output(self.curvature, k)

"""The evaluator for problems given as Python callables. Whatever derivative is missing is differenced, and counted."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, sqrt

from nlp_framework.core.evaluator cimport FACTOR, GRADIENT, HESSIAN, SPARSE_JACOBIAN, Evaluator
from nlp_framework.linalg.blocked_qr cimport streaming_qr
from nlp_framework.linalg.dense cimport axpy, copy, dot, equal, fill, scale
from nlp_framework.linalg.memory cimport Arena, array_data, read_array, to_array
from nlp_framework.linalg.watch cimport Watch
from nlp_framework.problem.colours cimport ColouredDifferences
from nlp_framework.problem.noise cimport NoiseTable

import numpy as np

from nlp_framework.core.evaluator import check_dense
from nlp_framework.errors import PluginError, ProblemError
from nlp_framework.linalg.sparse import NO_ROWS, full_pattern
from nlp_framework.problem.survey import PatternChanged

cdef enum:
    MOST_SAMPLED = 64       # residuals whose noise is measured: their mean square is wanted only to within a factor

# The noise is measured again once the objective has moved by this many times it. It is news to a solver if it is that
# many last bits of the objective, or times what was known.
cdef double REMEASURED = 100, NEWS = 16
# The steps for a Hessian from exact gradients and from differenced ones, relative: the roots of their errors.
cdef double EXACT_OUTER_STEP = 3e-8, DIFFERENCED_OUTER_STEP = 3e-5

cdef object UNDEFINED = object()    # what a callable that raised one of `undefined_on` is taken to have returned


cdef bint is_undefined(object value) noexcept:
    return value is UNDEFINED


cdef int take(object value, Py_ssize_t rows, Py_ssize_t columns, double* out, object name) except -1:
    if value is UNDEFINED:
        fill(rows * columns, NAN, out)
        return 0
    if type(value) is float and rows * columns == 1:
        out[0] = value
        return 0
    try:
        return read_array(value, rows, columns, out)
    except ValueError as error:
        raise ProblemError(f"The {name} callable returned {error}.") from None


cdef class _Missing(ColouredDifferences):
    """The outputs whose derivatives were not given."""
    cdef void* owner

    cdef int call(self, const double* x, double* out) except -1:
        cdef CallableEvaluator owner = <CallableEvaluator>self.owner
        if not owner.spend():
            return 0
        owner.call_values(x, out, True)
        if self.size == owner.leading + owner.nonlinear:
            owner.show(x, out)
        return 1


cdef class _Sampled(NoiseTable):
    """The objective, the nonlinear constraints, and some of the residuals."""
    cdef void* owner

    cdef int call(self, const double* x, double* out) except -1:
        cdef CallableEvaluator owner = <CallableEvaluator>self.owner
        cdef Py_ssize_t k, sampled = self.size - 1 - owner.nonlinear
        if not owner.spend():
            return 0
        owner.call_values(x, owner.spare, False)
        owner.show(x, owner.spare)
        out[0] = owner.objective_of(owner.spare)
        copy(owner.nonlinear, owner.spare + owner.leading, out + 1)
        for k in range(sampled):
            out[1 + owner.nonlinear + k] = owner.spare[k * owner.leading // sampled]
        return 1


cdef class CallableEvaluator(Evaluator):
    """`parts` are the objective or the residuals, then each block of nonlinear constraints: see functions.Part."""

    def __cinit__(self, int n, list parts, bint least_squares, tuple undefined_on=(), Watch watch=None, layout=None):
        cdef int nonlinear = sum([part.size for part in parts[1:]])
        if layout is not None:
            pattern, self.layout, self.answers = layout.constraints, layout, layout.survey.answers
        elif nonlinear:
            check_dense(nonlinear, n, "The constraints' Jacobian")
            pattern = full_pattern(nonlinear, n)
        else:
            pattern = NO_ROWS
        self.allocate(n, -1 if least_squares else 0, pattern, watch)
        self.start, self.shared = self.arena.reals(n), {}
        self.undefined_on, self.also_undefined_on = undefined_on, ()
        self.parts, self.calls_python, self.cost = parts, True, 2e5
        self.differenced = any([part.derivative is None for part in parts])
        self.exact_hessian = self.has_hessians = all([part.hessian is not None for part in parts])
        self.missing = _Missing(n)
        (<_Missing>self.missing).owner = <void*>self
        if not least_squares:
            self.size_up(1)

    cdef int adopt(self, object problem) except -1:
        self.parts = None if problem is None else problem._parts
        self.undefined_on = () if problem is None else problem._undefined_on
        if self.twin is not None:
            self.twin.adopt(problem)
        if self.residual_count:
            self.residual_count, self.leading, self.missing.size = -1, 0, 0
            self.sized = self.missing.sized = self.table = None
        return 0

    cdef Evaluator make_twin(self):
        cdef CallableEvaluator twin = type(self)(self.n, self.parts, self.residual_count != 0, self.undefined_on,
                                                 self.watch, self.layout)
        twin.shared, twin.answers = self.shared, self.answers
        copy(self.n, self.start, twin.start)
        # The verdict looks much further out than a solver goes, and there an overflow is what it may be looking for.
        twin.also_undefined_on, self.twin = (OverflowError,), twin
        return twin

    cdef Py_ssize_t entries_of(self, Py_ssize_t k, Py_ssize_t rows) except -1:
        block = None if self.layout is None else self.layout.blocks[k]
        return rows * self.n if block is None else block.size

    cdef int size_up(self, Py_ssize_t leading) except -1:
        cdef Py_ssize_t k, rows, total = leading + self.nonlinear, missing = 0, missing_entries = 0
        block = None if self.layout is None else self.layout.blocks[0]
        if block is not None and block.rows != leading:
            raise self.layout.survey.recount(leading, block.rows)
        if self.residual_pattern is not None and self.residual_pattern.rows != leading:
            raise PatternChanged(f"The solver was set up for {self.residual_pattern.rows} residuals, not {leading}.")
        rows = total if self.layout is None or self.layout.is_dense else leading if block is None else 0
        if rows * self.n > 1_000_000 and rows > 1:
            check_dense(rows, self.n, "The Jacobian")
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            if part[1] is None:
                rows = part[3] if k else leading
                missing, missing_entries = missing + rows, missing_entries + self.entries_of(k, rows)
        self.sized, self.leading_entries = Arena(), self.entries_of(0, leading)
        self.outputs[0], self.outputs[1] = self.sized.reals(total), self.sized.reals(total)
        self.slopes, self.weights = self.sized.reals(self.leading_entries + self.pattern.size), self.sized.reals(total)
        self.missing.set_outputs(missing, leading if self.residual_count and self.parts[0][1] is None else 0)
        if self.layout is not None and (pattern := self.layout.differenced(leading)) is not None:
            self.missing.set_pattern(pattern)
        self.missing_base, self.missing_slopes = self.sized.reals(missing), self.sized.reals(missing_entries)
        self.leading = leading
        if self.residual_count:
            self.residual_count = leading
        return 0

    cdef int count_residuals(self) except -1:
        """From the start. This is no evaluation, since the answer is kept for the first."""
        function = self.parts[0].function
        value = self.call(function, self.start)
        if value is UNDEFINED:
            raise ProblemError("The residuals callable is undefined at the start. Choose another start.")
        if value is None or np.size(value) == 0:
            raise ProblemError("The residuals callable returned no residuals.")
        self.size_up(np.size(value))
        take(value, 1, self.leading, self.weights, "residuals")
        if self.answers is None:
            self.answers = {}
        self.answers[id(function)] = to_array(self.n, self.start), to_array(self.leading, self.weights)
        return 0

    cdef int fill_patterns(self, int wanted) except -1:
        if wanted & SPARSE_JACOBIAN and self.residual_pattern is None:
            if self.residual_count < 0:
                self.count_residuals()
            self.residual_pattern = None if self.layout is None else self.layout.blocks[0]
            if self.residual_pattern is None and self.residual_count in self.shared:
                self.residual_pattern = self.shared[self.residual_count]
        Evaluator.fill_patterns(self, wanted)
        if self.residual_pattern is not None:
            self.shared[self.residual_pattern.rows] = self.residual_pattern
        return 0

    cdef int set_up(self, int wanted) except -1:
        if wanted & FACTOR:
            self.qr = streaming_qr(self.n + 1)
        if wanted & HESSIAN:
            self.moved, self.before = self.arena.reals(self.n), self.arena.reals(self.n)
            self.term, self.after = self.arena.reals(self.n * self.n), self.arena.reals(self.n)
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        self.exact_hessian = self.has_hessians
        Evaluator.begin(self, start)
        self.missing.lower, self.missing.upper = self.lower, self.upper
        self.missing.begin(start)
        self.calibrated_at, self.solves = NAN, min(self.solves + 1, 2)
        copy(self.n, start, self.start)

    cdef bint sharpen(self) noexcept nogil:
        if not self.differenced or self.missing.central:
            return False
        self.missing.central, self.derived = True, 0
        return True

    cdef void measure_noise(self, const double* x) noexcept nogil:
        with gil:
            try:
                self.read_table(x)
            except BaseException as error:
                self.watch.keep_error(error)

    cdef int read_table(self, const double* x) except -1:
        cdef Py_ssize_t k, sampled = min(self.leading, MOST_SAMPLED) if self.residual_count else 0
        if self.table is None:
            self.table = _Sampled(self.n, 1 + self.nonlinear + sampled, 1 + self.nonlinear)
            (<_Sampled>self.table).owner = <void*>self
            self.spare = self.sized.reals(self.leading + self.nonlinear)
        self.table.measure(x, self.missing.floor, self.lower, self.upper)
        copy(1 + self.nonlinear, self.table.noise, self.noise)
        self.residual_noise = 0
        for k in range(sampled):
            self.residual_noise += self.table.noise[1 + self.nonlinear + k] ** 2 / sampled
        self.residual_noise = sqrt(self.residual_noise)
        return 0

    cdef bint calibrate(self, const double* x) noexcept nogil:
        cdef double known = self.noise[0]
        if not self.values(x):
            return False
        cdef double f = self.objective[self.slot]
        if fabs(f - self.calibrated_at) <= REMEASURED * known:
            return False
        self.calibrated_at = f
        self.measure_noise(x)
        cdef bint news = self.noise[0] > NEWS * max(known, DBL_EPSILON * fabs(f))
        if self.differenced and not self.halted():
            with gil:
                try:
                    news |= self.choose_steps(x)
                except BaseException as error:
                    self.watch.keep_error(error)
        return news and not self.halted()

    cdef bint choose_steps(self, const double* x) except -1:
        cdef Py_ssize_t i, k, size, row = 0, gathered = 0
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            size = part[3] if k else self.leading
            for i in range(size if part[1] is None else 0):
                self.missing_base[gathered] = self.outputs[self.slot][row + i]
                self.missing.noise[gathered] = self.noise[1 + row + i - self.leading] if k else (
                    self.residual_noise if self.residual_count else self.noise[0])
                gathered += 1
            row += size
        cdef bint changed = self.missing.calibrate(x, self.missing_base)
        self.hessian_error = max(self.hessian_error, self.missing.error)
        if changed:
            self.missing.central, self.derived = True, 0
        return changed

    cdef object call(self, object function, const double* x, weights=None):
        if self.calling:
            raise PluginError("A Run evaluates one point at a time: do not call it from a callable or a second thread.")
        if self.answers and weights is None:
            kept = self.answers.pop(id(function), None)
            if kept is not None and self.solves <= 1 and equal(self.n, x, array_data(kept[0])):
                return kept[1]
        self.calling = True
        try:
            return function(to_array(self.n, x)) if weights is None else function(to_array(self.n, x), weights)
        except self.undefined_on + self.also_undefined_on:
            return UNDEFINED
        finally:
            self.calling = False

    cdef int call_values(self, const double* x, double* out, bint only_missing) except -1:
        cdef Py_ssize_t k, size
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            if only_missing and part[1] is not None:
                continue
            value = self.call(part[0], x)
            if not self.leading and value is UNDEFINED:
                return 0    # and the number of residuals is still unknown
            if not self.leading:
                if value is None or np.size(value) == 0:
                    raise ProblemError("The residuals callable returned no residuals.")
                self.size_up(np.size(value))
                out = self.outputs[self.slot]
            size = part[3] if k else self.leading
            take(value, 1, size, out, part[4])
            out += size
        return 0

    cdef void compute_values(self, const double* x) noexcept nogil:
        with gil:
            try:
                self.call_values(x, self.outputs[self.slot], False)
            except BaseException as error:
                self.watch.keep_error(error)
                return
        if not self.leading:
            return
        cdef const double* out = self.outputs[self.slot]
        self.objective[self.slot] = self.objective_of(out)
        copy(self.nonlinear, out + self.leading, self.constraints[self.slot])

    cdef double objective_of(self, const double* outputs) noexcept nogil:
        return dot(self.leading, outputs, outputs) if self.residual_count else outputs[0]

    cdef void show(self, const double* x, const double* outputs) noexcept nogil:
        """A point of a difference is an evaluation like any other."""
        if self.observer is not None:
            self.observer.see(x, self.objective_of(outputs), outputs + self.leading)

    cdef int call_slopes(self, const double* x, Py_ssize_t k, Py_ssize_t rows, double* out) except -1:
        part = <tuple>self.parts[k]
        return take(self.call(part[1], x), rows, self.n, out, part[5])

    cdef int call_derivatives(self, const double* x) except -1:
        cdef Py_ssize_t k, size, row = 0, gathered = 0, place = 0
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            size = part[3] if k else self.leading
            if part[1] is None:
                copy(size, self.outputs[self.slot] + row, self.missing_base + gathered)
                gathered += size
            else:
                self.call_slopes(x, k, size, self.slopes + place)
            row, place = row + size, place + self.entries_of(k, size)
        if not gathered or not self.missing.jacobian(x, self.missing_base, self.missing_slopes):
            return 0
        place = gathered = 0
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            size = self.entries_of(k, part[3] if k else self.leading)
            if part[1] is None:
                copy(size, self.missing_slopes + gathered, self.slopes + place)
                gathered += size
            place += size
        return 0

    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil:
        cdef int n = self.n
        if self.residual_count or self.differenced:
            self.values(x)
        if self.halted() or not self.leading:
            fill(n, NAN, self.gradient)
            if wanted & FACTOR:
                fill((n + 1) * (n + 1), NAN, self.factor)
            return
        if not self.derived:
            with gil:
                try:
                    self.call_derivatives(x)
                except BaseException as error:
                    self.watch.keep_error(error)
                    return
            copy(self.pattern.size, self.slopes + self.leading_entries, self.entries)
        if wanted & FACTOR:
            self.qr.begin(n + 1, self.factor, n + 1)
            self.fold_rows(self.outputs[self.slot])
            self.qr.finish()
        elif self.residual_count:
            fill(n, 0, self.gradient)
            self.add_rows(self.outputs[self.slot], self.gradient)
        else:
            copy(n, self.slopes, self.gradient)

    cdef void fold_rows(self, const double* residuals) noexcept nogil:
        cdef Py_ssize_t i
        cdef int n = self.n
        for i in range(self.leading):
            self.qr.add_pair(self.slopes + i * n, residuals[i])
            if i % 64 == 63 and not self.watch.poll(64.0 * n * n):
                break

    cdef void add_rows(self, const double* residuals, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.leading):
            axpy(self.n, 2 * residuals[i], self.slopes + i * self.n, out)

    cdef void add_squares(self, double weight, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.n
        for i in range(self.leading):
            for j in range(n):
                axpy(n, 2 * weight * self.slopes[i * n + j], self.slopes + i * n, out + j * n)
            if not self.watch.poll(2.0 * n * n):
                break

    cdef int call_hessians(self, const double* x, double weight, const double* multipliers, double* out) except -1:
        cdef Py_ssize_t size, n = self.n
        first = self.parts[0]
        if weight == 0:
            fill(n * n, 0, out)
        else:
            take(self.call(first.hessian, x), n, n, out, "hessian")
            if weight != 1:
                scale(n * n, weight, out)
        for part in self.parts[1:] if multipliers != NULL else ():
            size = part.size
            take(self.call(part.hessian, x, to_array(size, multipliers)), n, n, self.term, f"{part.name}'s hess")
            axpy(n * n, -1, self.term, out)
            multipliers += size
        return 0

    cdef void compute_hessian(self, const double* x, double weight, const double* multipliers,
                              double* out) noexcept nogil:
        if not self.exact_hessian:
            self.difference_gradient(x, weight, multipliers, out)
            return
        with gil:
            try:
                self.call_hessians(x, weight, multipliers, out)
            except BaseException as error:
                self.watch.keep_error(error)

    cdef void weighted_gradient(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        fill(self.n, 0, out)
        for i in range(self.leading + self.nonlinear):
            if self.weights[i] != 0:
                axpy(self.n, self.weights[i], self.slopes + i * self.n, out)

    cdef bint weigh(self, const double* x, double weight, const double* multipliers) noexcept nogil:
        cdef Py_ssize_t i
        if not self.derivatives(x, GRADIENT) or self.residual_count and not self.values(x):
            return False
        for i in range(self.leading):
            self.weights[i] = 2 * weight * self.outputs[self.slot][i] if self.residual_count else weight
        for i in range(self.nonlinear):
            self.weights[self.leading + i] = -multipliers[i] if multipliers != NULL else 0
        return True

    cdef double outer_step(self, const double* x, int j) noexcept nogil:
        return self.missing.outer_step(x, j, DIFFERENCED_OUTER_STEP if self.differenced else EXACT_OUTER_STEP)

    cdef void difference_gradient(self, const double* x, double weight, const double* multipliers,
                                  double* out) noexcept nogil:
        # Of a sum of squares only the part sum r H(r) is differenced: J'J is known, and would drown it in error.
        cdef int j, k, n = self.n
        self.sharpen()
        fill(n * n, NAN, out)
        if not self.weigh(x, weight, multipliers):
            return
        fill(n * n, 0, out)
        if self.residual_count:
            self.add_squares(weight, out)
        self.weighted_gradient(self.before)
        copy(n, x, self.moved)
        fill(n * n, 0, self.term)
        for j in range(n):
            if self.lower[j] < self.upper[j] and not self.difference_column(x, j, self.term + j * n):
                out[j * n + j] = NAN
        for j in range(n):
            for k in range(n):
                out[j * n + k] += (self.term[j * n + k] + self.term[k * n + j]) / 2

    cdef bint difference_column(self, const double* x, int j, double* out) noexcept nogil:
        """To one side; to the other if that is undefined; and to both if noise has made the step long."""
        cdef int k, side, found = 0
        cdef double step, length = self.outer_step(x, j)
        for side in range(2):
            self.moved[j] = min(max(x[j] + (-length if side else length), self.lower[j]), self.upper[j])
            step = self.moved[j] - x[j]
            if step != 0 and self.derivatives(self.moved, GRADIENT):
                self.weighted_gradient(self.after)
                found += 1
                for k in range(self.n):
                    out[k] += ((self.after[k] - self.before[k]) / step - out[k]) / found
            self.moved[j] = x[j]
            if found and not self.missing.calibrated[j]:
                break
        return found

    cdef void copy_residuals(self, const double* x, double* out) noexcept nogil:
        if equal(self.n, x, self.at[self.slot]):
            copy(self.leading, self.outputs[self.slot], out)

    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil:
        copy(self.leading * self.n, self.slopes, out)

    cdef void copy_sparse_jacobian(self, const double* x, double* out) noexcept nogil:
        copy(self.leading_entries if self.residual_count else 0, self.slopes, out)

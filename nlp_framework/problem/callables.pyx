"""The evaluator for problems given as Python callables. Whatever derivative is missing is differenced, and counted."""

from libc.math cimport NAN

from nlp_framework.core.evaluator cimport FACTOR, GRADIENT, HESSIAN, Evaluator
from nlp_framework.linalg.dense cimport StreamingQR, axpy, copy, dot, equal, fill
from nlp_framework.linalg.memory cimport Arena, read_array, to_array
from nlp_framework.problem.differences cimport Differences

import numpy as np

from nlp_framework.core.evaluator import check_dense
from nlp_framework.errors import PluginError, ProblemError


cdef int take(object value, Py_ssize_t rows, Py_ssize_t columns, double* out, object name) except -1:
    if type(value) is float and rows * columns == 1:
        out[0] = value
        return 0
    try:
        return read_array(value, rows, columns, out)
    except ValueError as error:
        raise ProblemError(f"The {name} callable returned {error}.") from None


cdef class _Missing(Differences):
    """The outputs whose derivatives were not given."""
    cdef void* owner

    cdef int call(self, const double* x, double* out) except -1:
        cdef CallableEvaluator owner = <CallableEvaluator>self.owner
        if not owner.spend():
            return 0
        owner.call_values(x, out, True)
        return 1


cdef class CallableEvaluator(Evaluator):
    """`parts` are the objective or the residuals, then each block of nonlinear constraints: see functions.Part."""

    cdef list parts
    cdef bint calling
    cdef Arena sized            # what depends on the number of residuals
    cdef _Missing missing
    cdef StreamingQR qr
    cdef Py_ssize_t leading     # the outputs of the first part
    cdef double* outputs[2]     # for each slot: all the parts' outputs
    cdef double* slopes         # their derivatives, a row each
    cdef double* missing_base
    cdef double* missing_slopes
    cdef double* weights
    cdef double* moved
    cdef double* before
    cdef double* square

    def __cinit__(self, int n, list parts, bint least_squares):
        self.allocate(n, -1 if least_squares else 0, sum([part.size for part in parts[1:]]))
        self.parts, self.calls_python, self.cost = parts, True, 2e5
        self.differenced = any([part.derivative is None for part in parts])
        self.exact_hessian = all([part.hessian is not None for part in parts])
        self.missing = _Missing(n)
        self.missing.owner = <void*>self
        if not least_squares:
            self.size_up(1)

    cdef int adopt(self, object problem) except -1:
        self.parts = None if problem is None else problem._parts
        if self.residual_count:
            self.residual_count, self.leading, self.missing.size = -1, 0, 0
            self.sized = self.missing.sized = None
        return 0

    cdef int size_up(self, Py_ssize_t leading) except -1:
        cdef Py_ssize_t total = leading + self.nonlinear
        cdef Py_ssize_t own = leading if self.parts[0].derivative is None else 0
        cdef Py_ssize_t missing = own + sum([part.size for part in self.parts[1:] if part.derivative is None])
        if total * self.n > 1_000_000 and total > 1:
            check_dense(total, self.n, "The Jacobian")
        self.sized = Arena()
        self.outputs[0], self.outputs[1] = self.sized.reals(total), self.sized.reals(total)
        self.slopes, self.weights = self.sized.reals(total * self.n), self.sized.reals(total)
        self.missing.set_outputs(missing, own if self.residual_count else 0)
        self.missing_base, self.missing_slopes = self.sized.reals(missing), self.sized.reals(missing * self.n)
        self.leading = leading
        if self.residual_count:
            self.residual_count = leading
        return 0

    cdef int set_up(self, int wanted) except -1:
        if wanted & FACTOR:
            self.qr = StreamingQR(self.n + 1)
        if wanted & HESSIAN:
            self.moved, self.before = self.arena.reals(self.n), self.arena.reals(self.n)
            self.square = self.arena.reals(self.n * self.n)
        return 0

    cdef void begin(self, const double* start) noexcept nogil:
        Evaluator.begin(self, start)
        self.missing.lower, self.missing.upper = self.lower, self.upper
        self.missing.begin(start)

    cdef bint sharpen(self) noexcept nogil:
        if not self.differenced or self.missing.central:
            return False
        self.missing.central, self.derived = True, 0
        return True

    cdef object call(self, object function, const double* x):
        if self.calling:
            raise PluginError("A Run evaluates one point at a time: do not call it from a callable or a second thread.")
        self.calling = True
        try:
            return function(to_array(self.n, x))
        finally:
            self.calling = False

    cdef int call_values(self, const double* x, double* out, bint only_missing) except -1:
        cdef Py_ssize_t k, size
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            if only_missing and part[1] is not None:
                continue
            value = self.call(part[0], x)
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
        cdef const double* out = self.outputs[self.slot]
        self.objective[self.slot] = dot(self.leading, out, out) if self.residual_count else out[0]
        copy(self.nonlinear, out + self.leading, self.constraints[self.slot])

    cdef int call_derivatives(self, const double* x) except -1:
        cdef Py_ssize_t k, size, row = 0, gathered = 0, n = self.n
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            size = part[3] if k else self.leading
            if part[1] is None:
                copy(size, self.outputs[self.slot] + row, self.missing_base + gathered)
                gathered += size
            else:
                take(self.call(part[1], x), size, n, self.slopes + row * n, part[5])
            row += size
        if not gathered or not self.missing.jacobian(x, self.missing_base, self.missing_slopes):
            return 0
        row = gathered = 0
        for k in range(len(self.parts)):
            part = <tuple>self.parts[k]
            size = part[3] if k else self.leading
            if part[1] is None:
                copy(size * n, self.missing_slopes + gathered * n, self.slopes + row * n)
                gathered += size
            row += size
        return 0

    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil:
        cdef Py_ssize_t i
        cdef int n = self.n
        if self.residual_count or self.differenced:
            self.values(x)
        if self.halted():
            return
        if not self.derived:
            with gil:
                try:
                    self.call_derivatives(x)
                except BaseException as error:
                    self.watch.keep_error(error)
                    return
            copy(<Py_ssize_t>self.nonlinear * n, self.slopes + self.leading * n, self.jacobian)
        cdef const double* r = self.outputs[self.slot]
        if wanted & FACTOR:
            self.qr.begin(n + 1, self.factor, n + 1)
            for i in range(self.leading):
                self.qr.add_pair(self.slopes + i * n, r[i])
                if i % 64 == 63 and not self.watch.poll(64.0 * n * n):
                    break
            self.qr.finish()
        elif self.residual_count:
            fill(n, 0, self.gradient)
            for i in range(self.leading):
                axpy(n, 2 * r[i], self.slopes + i * n, self.gradient)
        else:
            copy(n, self.slopes, self.gradient)

    cdef int call_hessians(self, const double* x, double weight, const double* multipliers, double* out) except -1:
        cdef Py_ssize_t size, n = self.n
        first = self.parts[0]
        fill(n * n, 0, out)
        if weight != 0:
            take(first.hessian(to_array(n, x)), n, n, self.square, "hessian")
            axpy(n * n, weight, self.square, out)
        for part in self.parts[1:] if multipliers != NULL else ():
            size = part.size
            take(part.hessian(to_array(n, x), to_array(size, multipliers)), n, n, self.square, f"{part.name}'s hess")
            axpy(n * n, -1, self.square, out)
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

    cdef void difference_gradient(self, const double* x, double weight, const double* multipliers,
                                  double* out) noexcept nogil:
        # Of a sum of squares only the part sum r H(r) is differenced: J'J is known, and would drown it in error.
        cdef Py_ssize_t i
        cdef int j, k, side, n = self.n
        cdef double step = 0
        cdef bint found
        self.sharpen()
        fill(n * n, NAN, out)
        if not self.derivatives(x, GRADIENT) or self.residual_count and not self.values(x):
            return
        fill(n * n, 0, out)
        for i in range(self.leading):
            self.weights[i] = 2 * weight * self.outputs[self.slot][i] if self.residual_count else weight
            for j in range(n if self.residual_count else 0):
                axpy(n, 2 * weight * self.slopes[i * n + j], self.slopes + i * n, out + j * n)
        for k in range(self.nonlinear):
            self.weights[self.leading + k] = -multipliers[k] if multipliers != NULL else 0
        self.weighted_gradient(self.before)
        copy(n, x, self.moved)
        fill(n * n, 0, self.square)
        for j in range(n):
            found = self.lower[j] == self.upper[j]
            for side in range(0 if found else 2):
                step = self.missing.step(x, j, 3e-5 if self.differenced else 3e-8) * (-1 if side else 1)
                self.moved[j] = min(max(x[j] + step, self.lower[j]), self.upper[j])
                step = self.moved[j] - x[j]
                found = step != 0 and self.derivatives(self.moved, GRADIENT)
                self.moved[j] = x[j]
                if found:
                    self.weighted_gradient(self.square + j * n)
                    for k in range(n):
                        self.square[j * n + k] = (self.square[j * n + k] - self.before[k]) / step
                    break
            if not found:
                out[j * n + j] = NAN
        for j in range(n):
            for k in range(n):
                out[j * n + k] += (self.square[j * n + k] + self.square[k * n + j]) / 2

    cdef void copy_residuals(self, const double* x, double* out) noexcept nogil:
        if equal(self.n, x, self.at[self.slot]):
            copy(self.leading, self.outputs[self.slot], out)

    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil:
        copy(self.leading * self.n, self.slopes, out)

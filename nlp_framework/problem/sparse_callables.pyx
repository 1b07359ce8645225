"""The evaluator for callables that may return sparse matrices. What proves dense is left to its base class."""

from libc.math cimport NAN

from nlp_framework.core.evaluator cimport GRADIENT, HESSIAN, SPARSE_HESSIAN, Evaluator
from nlp_framework.linalg.dense cimport axpy, clip, copy, fill, scale
from nlp_framework.linalg.memory cimport array_data, new_array, read_array, to_array
from nlp_framework.linalg.sparse cimport Pattern, Row, row_of
from nlp_framework.problem.callables cimport CallableEvaluator, is_undefined

from functools import partial

import numpy as np

from nlp_framework.core.triplets import add_triplets
from nlp_framework.errors import ProblemError
from nlp_framework.problem.survey import hessian_name, read_triplets


cdef class SparseCallableEvaluator(CallableEvaluator):
    cdef Pattern rows           # of the residuals' Jacobian; None if the first part's derivative is dense
    cdef bint is_dense          # every first derivative is
    cdef object curvature
    cdef list operators         # the weighted Hessians at `operators_at`, where some exist only as products
    cdef tuple operators_at
    cdef bint operators_are_stale

    def __cinit__(self, *_arguments):
        self.rows, self.is_dense = self.layout.blocks[0], self.layout.is_dense

    cdef void begin(self, const double* start) noexcept nogil:
        CallableEvaluator.begin(self, start)
        self.operators_are_stale = True

    cdef int set_up(self, int wanted) except -1:
        if wanted & SPARSE_HESSIAN or wanted & HESSIAN and not self.has_hessians:
            self.curvature = self.layout.curvature
        if self.curvature is not None:
            self.hessian_pattern = self.curvature.pattern
            self.omits_squares = self.residual_count and self.parts[0].hessian is None
        return CallableEvaluator.set_up(self, wanted)

    cdef int add_matrix(self, value, Py_ssize_t k, bint second, const double* x, Pattern pattern, double weight,
                        out) except -1:
        if is_undefined(value):
            out[:] = NAN
            return 0
        name = hessian_name(self.parts[k], k) if second else self.parts[k].derivative_name
        i, j, values = read_triplets(value, pattern.rows, self.n, name)
        stray = add_triplets(pattern, i, j, values, weight, out, second)
        if stray >= 0:
            raise self.layout.survey.widen(k, second, to_array(self.n, x), (i, j), stray, pattern.rows)
        return 0

    cdef int call_slopes(self, const double* x, Py_ssize_t k, Py_ssize_t rows, double* out) except -1:
        cdef Pattern block = self.layout.blocks[k]
        if block is None:
            return CallableEvaluator.call_slopes(self, x, k, rows, out)
        entries = np.zeros(block.size)
        self.add_matrix(self.call(self.parts[k].derivative, x), k, False, x, block, 1, entries)
        copy(block.size, array_data(entries), out)
        return 0

    cdef void fold_rows(self, const double* residuals) noexcept nogil:
        cdef int i, k
        cdef Row row
        if self.rows is None:
            CallableEvaluator.fold_rows(self, residuals)
            return
        for i in range(self.rows.rows):
            row = row_of(self.rows, i, self.slopes)
            for k in range(row.count):
                self.qr.put(row.index[k], row.entries[k])
            self.qr.put(self.n, residuals[i])
            self.qr.close_row()
            if i % 64 == 63 and not self.watch.poll(64.0 * self.n * self.n):
                break

    cdef void add_rows(self, const double* residuals, double* out) noexcept nogil:
        if self.rows is None:
            CallableEvaluator.add_rows(self, residuals, out)
        else:
            self.rows.add_transposed(self.slopes, residuals, out)
            scale(self.n, 2, out)

    cdef void add_squares(self, double weight, double* out) noexcept nogil:
        cdef int i, a, b
        cdef Row row
        if self.rows is None:
            CallableEvaluator.add_squares(self, weight, out)
            return
        for i in range(self.rows.rows):
            row = row_of(self.rows, i, self.slopes)
            for a in range(row.count):
                for b in range(row.count):
                    out[row.index[a] * self.n + row.index[b]] += 2 * weight * (row.entries[a] * row.entries[b])

    cdef void weighted_gradient(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        if self.is_dense:
            CallableEvaluator.weighted_gradient(self, out)
            return
        fill(self.n, 0, out)
        if self.rows is not None:
            self.rows.add_transposed(self.slopes, self.weights, out)
        for i in range(self.leading if self.rows is None else 0):
            axpy(self.n, self.weights[i], self.slopes + i * self.n, out)
        self.pattern.add_transposed(self.slopes + self.leading_entries, self.weights + self.leading, out)

    cdef void copy_jacobian(self, const double* x, double* out) noexcept nogil:
        if self.rows is None:
            CallableEvaluator.copy_jacobian(self, x, out)
        else:
            self.rows.scatter(self.slopes, out)

    cdef void compute_hessian(self, const double* x, double weight, const double* multipliers,
                              double* out) noexcept nogil:
        cdef int i, k, n = self.n
        if self.curvature is None or self.has_hessians:
            CallableEvaluator.compute_hessian(self, x, weight, multipliers, out)
            return
        fill(n * n, NAN, out)
        self.sharpen()
        if not self.derivatives(x, GRADIENT):
            return
        fill(n * n, 0, out)
        if self.omits_squares:
            self.add_squares(weight, out)
        self.compute_sparse_hessian(x, weight, multipliers, self.term)
        for i in range(n):
            for k in range(self.hessian_pattern.start[i], self.hessian_pattern.start[i + 1]):
                out[i * n + self.hessian_pattern.index[k]] += self.term[k]
                out[self.hessian_pattern.index[k] * n + i] = out[i * n + self.hessian_pattern.index[k]]

    cdef void compute_sparse_hessian(self, const double* x, double weight, const double* multipliers,
                                     double* out) noexcept nogil:
        if self.curvature is None:
            Evaluator.compute_sparse_hessian(self, x, weight, multipliers, out)
            return
        with gil:
            try:
                entries = self.sum_hessians(x, weight, multipliers)
                copy(self.hessian_pattern.size, array_data(entries), out)
            except BaseException as error:
                self.watch.keep_error(error)

    cdef list call_given(self, const double* x, double weight, const double* multipliers, use):
        """For each Hessian that is given, what `use` makes of its part's number, its value and its weight."""
        cdef Py_ssize_t size
        found = []
        if weight != 0 and self.parts[0].hessian is not None:
            found.append(use(0, self.call(self.parts[0].hessian, x), weight))
        for k, part in enumerate(self.parts[1:] if multipliers != NULL else (), 1):
            size = part.size
            if part.hessian is not None:
                found.append(use(k, self.call(part.hessian, x, to_array(size, multipliers)), -1.0))
            multipliers += size
        return found

    def _add_hessian(self, x, entries, k, value, weight):
        self.add_matrix(value, k, True, array_data(x), self.hessian_pattern, weight, entries)

    cdef object sum_hessians(self, const double* x, double weight, const double* multipliers):
        cdef bint distrusted = self.has_hessians and not self.exact_hessian
        entries, centre = np.zeros(self.hessian_pattern.size), to_array(self.n, x)
        if not distrusted:
            self.call_given(x, weight, multipliers, partial(self._add_hessian, centre, entries))
        if self.exact_hessian:
            return entries
        self.sharpen()
        if not self.weigh(x, weight, multipliers):
            return entries + NAN
        weights = to_array(self.leading + self.nonlinear, self.weights)
        if distrusted:
            stencil, quantities = self.curvature.of_gradient, partial(self._gradient, weight)
        else:
            stencil, quantities = self.curvature.of_rows, partial(self._weighted_rows, weights)
        return entries + stencil.entries(len(entries), quantities(), partial(self._sides, centre, quantities))

    def _gradient(self, double weight):
        """Of the Lagrangian, at the point that was last differentiated."""
        cdef double* out
        result = new_array(self.n, &out)
        fill(self.n, 0, out)
        self.pattern.add_transposed(self.entries, self.weights + self.leading, out)
        axpy(self.n, weight, self.gradient, out)
        return result

    def _weighted_rows(self, weights):
        """The entries of the parts that have no Hessian, at that point."""
        cdef Py_ssize_t rows, size, row = 0, place = 0
        found = []
        for k, part in enumerate(self.parts):
            rows = part.size or self.leading
            size = self.entries_of(k, rows)
            if part.hessian is None:
                counts = np.diff(self.layout.blocks[k].arrays()[0])
                found.append(to_array(size, self.slopes + place) * np.repeat(weights[row:row + rows], counts))
            row, place = row + rows, place + size
        return np.concatenate(found)

    def _sides(self, centre, quantities, columns):
        """To one side; to the other if that is undefined; and to both if noise has made a step long."""
        cdef const double* x = array_data(centre)
        cdef const unsigned char[::1] marked = columns.view(np.uint8)
        cdef double* moved
        cdef int j, side
        cdef bint noisy = False
        point, found = new_array(self.n, &moved), []
        for side in (1, -1):
            copy(self.n, x, moved)
            for j in range(self.n):
                if marked[j] and self.lower[j] < self.upper[j]:
                    moved[j] = clip(x[j] + side * self.outer_step(x, j), self.lower[j], self.upper[j])
                    noisy |= self.missing.calibrated[j] != 0
            if self.derivatives(moved, GRADIENT):
                found.append((point - centre, quantities()))
            if found and not noisy:
                break
        return found

    cdef bint compute_product(self, const double* x, double weight, const double* multipliers,
                              const double* direction, double* out) noexcept nogil:
        if not self.exact_hessian:
            return False
        with gil:
            try:
                return self.apply_operators(x, weight, multipliers, direction, out)
            except BaseException as error:
                self.watch.keep_error(error)
        return True

    cdef bint apply_operators(self, const double* x, double weight, const double* multipliers,
                              const double* direction, double* out) except -1:
        """Where a Hessian is one of SciPy's LinearOperators."""
        cdef double* term
        if self.layout.survey.hessians or not self.layout.survey.has_operators:
            return False
        at = (to_array(self.n, x).tobytes(), weight,
              multipliers == NULL or to_array(self.nonlinear, multipliers).tobytes())
        if at != self.operators_at or self.operators_are_stale:
            self.operators, self.operators_at = self.call_given(x, weight, multipliers, _as_tuple), at
            self.operators_are_stale = False
        _term = new_array(self.n, &term)
        fill(self.n, 0, out)
        for k, operator, factor in self.operators:
            fill(self.n, NAN, term)
            if not is_undefined(operator):
                value = operator @ to_array(self.n, direction)
                try:
                    read_array(value, 1, self.n, term)
                except ValueError as error:
                    raise ProblemError(f"A product with the {hessian_name(self.parts[k], k)} gave {error}.") from None
            axpy(self.n, factor, term, out)
        return True


def _as_tuple(*items):
    return items

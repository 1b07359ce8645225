"""A coarse start for a long fit: the minimum on a sample of the rows, where the sample can speak for them all."""

from libc.math cimport fabs, sqrt

from nlp_framework.core.evaluator cimport FACTOR
from nlp_framework.core.rules cimport Rules
from nlp_framework.core.stops cimport MAX_ITERATIONS
from nlp_framework.expressions.sweep cimport FOURTH_POWERS
from nlp_framework.linalg.dense cimport column_norm
from nlp_framework.linalg.gram cimport variances
from nlp_framework.linalg.scatter cimport scatter
from nlp_framework.linalg.simd cimport padded

import numpy as np

from nlp_framework.problem.definition import variant
from nlp_framework.problem.gram_evaluator import evaluator_of_rows
from nlp_framework.problem.regression import Regression

cdef enum:
    # One row in so many: the whole fit of the sample then costs a fraction of one pass over all the rows.
    THINNING = 64
    FEWEST_ROWS = 2048          # of a sample: fewer leave it too far from the answer to save a pass
    LEAST_THINNING = 16         # a larger share of the rows costs as much as it saves
    MOST_ITERATIONS = 50        # cost about one pass over all the rows, and a sample that needs more is no guide

# The sample's minimum is off by its standard errors anyway. At this precision it stops within a fraction of them.
cdef double SAMPLE_PRECISION = 1e-2
# Each parameter must rest on so many rows of the sample, as Kish (1965) counts them: (sum J^2)^2 / sum J^4.
cdef double LEAST_SUPPORT = 20
# Its column's norm is then known to about a tenth. One that is off by this factor shows something that was missed.
cdef double MOST_DISAGREEMENT = 1.5
# From the very answer a sample gains a residual variance for each parameter. Up to this many times that, the start is
# as good a guess as the sample's minimum.
cdef double CHANCE_GAIN = 10
# The answer lies within so many of the sample's standard errors.
cdef double STANDARD_ERRORS = 3


cdef int sample_size(Py_ssize_t rows) noexcept:
    return padded(max(rows // THINNING, FEWEST_ROWS)) if rows >= LEAST_THINNING * FEWEST_ROWS else 0


cdef class Sample:
    """`make_method` sets a method up on a run."""

    def __cinit__(self, Run whole not None, make_method):
        cdef int k
        problem = whole.problem
        model = problem._regression.model
        self.arena, self.whole = Arena(), whole
        self.rows, self.width = sample_size(whole.evaluator.row_count), len(model.columns)
        data = Regression.of_columns(model, [np.zeros(self.rows)] * self.width)
        self.evaluator = evaluator_of_rows(problem._formulas, data.block, self.rows, whole.watch)
        evaluator = self.evaluator
        rules = Rules({"precision": SAMPLE_PRECISION, "max_iterations": MOST_ITERATIONS}, False)
        self.run = Run(variant(problem, _regression=data, _evaluator=lambda: evaluator), rules)
        self.method = make_method(self.run)
        self.run.history.reserve(MOST_ITERATIONS + 1)
        self.columns = <double**>self.arena.take(self.width * sizeof(double*))
        for k in range(self.width):
            self.columns[k] = <double*>self.evaluator.columns()[k]
        self.norms, self.fourths = self.arena.reals(whole.n), self.arena.reals(whole.n)
        self.errors, self.probe = self.arena.reals(whole.n), self.arena.reals(whole.n)

    cdef void draw(self) noexcept nogil:
        """A row at random from each of equal runs of rows: that follows sorted data, and no period in them."""
        cdef const double** source = (<GramEvaluator>self.whole.evaluator).columns()
        cdef double spacing = <double>self.whole.evaluator.row_count / self.rows
        cdef Py_ssize_t row
        cdef int i, k
        for i in range(self.rows):
            row = min(<Py_ssize_t>((i + 2 * fabs(scatter(i, 0)) - 1) * spacing), self.whole.evaluator.row_count - 1)
            for k in range(self.width):
                self.columns[k][i] = source[k][row]
        self.evaluator.rebind(<const double**>self.columns)

    cdef const double* fit(self, const double* start) noexcept nogil:
        cdef bint is_a_guide = False
        self.draw()
        # Half of the budget is left for all the rows.
        self.run.rules.max_evaluations = (self.whole.evaluator.budget - self.whole.evaluator.counts.function) // 2
        self.run.reset(start)
        self.evaluator.allow_gram()
        if self.evaluator.values(self.run.x0) and self.has_support(self.run.x0):
            self.method.minimize()
            is_a_guide = (self.run.stop < MAX_ITERATIONS
                          and self.run.first_objective > self.run.current.f * (1 + CHANCE_GAIN * self.run.n / self.rows)
                          and self.has_support(self.run.current.x)
                          and self.is_steady(self.run.current.x, self.run.current.f))
        self.whole.evaluator.count(self.evaluator.counts)
        return self.run.current.x if is_a_guide else NULL

    cdef bint has_support(self, const double* x) noexcept nogil:
        """False for a narrow peak or a rare group, which few rows of the sample have seen, or none."""
        cdef int j, n = self.run.n
        if not self.evaluator.derivatives(x, FACTOR):
            return False
        self.evaluator.rows.run(FOURTH_POWERS, x, self.fourths, 1)
        for j in range(n):
            self.norms[j] = column_norm(j + 1, self.evaluator.factor + j, n + 1)
            if self.run.domain.low[j] < self.run.domain.high[j] and not (
                    self.norms[j] * self.norms[j] > sqrt(LEAST_SUPPORT * self.fourths[j]) > 0):
                return False
        return True

    cdef bint is_steady(self, const double* x, double objective) noexcept nogil:
        """Whether the Jacobian is much the same wherever the answer may lie. It is not where a minimum is noise."""
        cdef int j, side, n = self.run.n
        variances(n, self.evaluator.factor, self.probe, self.errors)
        for j in range(n):
            self.errors[j] = sqrt(self.errors[j] * objective / self.rows)
        for side in range(2):
            for j in range(n):
                self.probe[j] = x[j] + (STANDARD_ERRORS if side else -STANDARD_ERRORS) * self.errors[j]
            self.run.domain.project(self.probe)
            if not (self.evaluator.values(self.probe) and self.evaluator.derivatives(self.probe, FACTOR)
                    and self.agrees(self.evaluator.factor, self.rows)):
                return False
        return True

    cdef bint is_borne_out(self, const double* factor) noexcept nogil:
        return factor != NULL and self.agrees(factor, self.whole.evaluator.row_count)

    cdef bint agrees(self, const double* factor, Py_ssize_t rows) noexcept nogil:
        """Whether the columns' norms over so many rows are those at the sample's minimum, in proportion."""
        cdef int j, n = self.run.n
        cdef double norm
        for j in range(n):
            norm = column_norm(j + 1, factor + j, n + 1) * sqrt(<double>self.rows / rows)
            if not norm / MOST_DISAGREEMENT <= self.norms[j] <= norm * MOST_DISAGREEMENT:
                return False
        return True

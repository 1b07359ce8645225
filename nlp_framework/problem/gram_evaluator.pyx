"""The evaluator of a regression by least squares. While it is allowed to, it factors J'J in place of J."""

from nlp_framework.core.evaluator cimport FACTOR, GRADIENT
from nlp_framework.expressions.sweep cimport GRAM, WIDEST_GRAM
from nlp_framework.linalg.dense cimport copy, fill
from nlp_framework.linalg.gram cimport MOST_INFLATION, can_steer, factor_gram, inflation
from nlp_framework.linalg.lanes cimport pair


def evaluator_of_rows(formulas, block, row_count, watch=None):
    takes_gram = formulas.squared and not formulas.constraints and formulas.n <= WIDEST_GRAM
    return (GramEvaluator if takes_gram else CompiledEvaluator)(formulas, block, row_count, watch)


cdef class GramEvaluator(CompiledEvaluator):
    def __cinit__(self, *_arguments):
        self.gram, self.work = self.arena.reals(pair(self.n + 1, 0)), self.arena.reals(2 * self.n)

    cdef void allow_gram(self) noexcept nogil:
        self.allowed = self.steers = True

    cdef void forbid_gram(self) noexcept nogil:
        self.allowed = self.steers = False
        if self.derived & FACTOR and self.from_gram and not inflation(self.n, self.factor, self.work) <= MOST_INFLATION:
            self.derived &= ~FACTOR
            if not self.halted():
                self.derivatives(self.derived_at, FACTOR)

    cdef void compute_values(self, const double* x) noexcept nogil:
        """Most steps are taken, so one pass gives the derivatives too."""
        cdef int j, n = self.n
        if self.steers:
            self.holds_gram = self.rows.run(GRAM, x, self.gram, self.threads)
            self.counts.gradient += 1
            if self.holds_gram:
                self.objective[self.slot], self.derived, self.derived_asked = self.gram[pair(n, n)], GRADIENT, 0
                copy(n, x, self.derived_at)
                for j in range(n):
                    self.gradient[j] = 2 * self.gram[pair(n, j)]
                return
        CompiledEvaluator.compute_values(self, x)

    cdef void compute_derivatives(self, const double* x, int wanted) noexcept nogil:
        cdef int n = self.n
        self.holds_gram &= self.derived != 0
        if self.steers and wanted & FACTOR:
            if not self.holds_gram:
                self.rows.run(GRAM, x, self.gram, self.threads)
            self.from_gram = factor_gram(n, self.gram, self.factor)
            if self.from_gram:
                return
            fill((n + 1) * (n + 1), 0, self.factor)
        self.from_gram = False
        CompiledEvaluator.compute_derivatives(self, x, wanted)
        if self.allowed and wanted & FACTOR:
            self.steers = can_steer(n, self.factor)

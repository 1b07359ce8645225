# cython: language_level=3
"""All that an evaluator gives to compiled code, for Python to call."""

from nlp_framework.core.evaluator cimport GRADIENT, SPARSE_HESSIAN, Evaluator
from nlp_framework.linalg.memory cimport array_data, to_array
from nlp_framework.linalg.sparse cimport Pattern

import numpy as np
from scipy.sparse import csr_array


cdef object matrix(Pattern pattern, entries):
    starts, indices = pattern.arrays()
    return csr_array((entries[:pattern.size], indices, starts), (pattern.rows, pattern.columns))


cdef class Probe:
    """Of the twin, as the verdict has it. A method gives None where the evaluator says no."""

    cdef Evaluator first, evaluator

    def __init__(self, Evaluator evaluator, bint twin=True):
        self.first, self.evaluator = evaluator, evaluator.make_twin() if twin else evaluator
        self.evaluator.begin(NULL)

    def values(self, x):
        cdef Evaluator e = self.evaluator
        if e.values(array_data(x)):
            return np.append(e.objective[e.slot], to_array(e.nonlinear, e.constraints[e.slot]))

    def derivatives(self, x):
        """The gradient, over the constraints' Jacobian."""
        cdef Evaluator e = self.evaluator
        if e.derivatives(array_data(x), GRADIENT):
            return to_array(e.n, e.gradient), matrix(e.pattern, to_array(e.pattern.size, e.entries))

    def residuals(self, x):
        cdef Evaluator e = self.evaluator
        values = np.empty(e.residual_count)
        if e.sparse_residuals(array_data(x), array_data(values), NULL):
            entries = np.empty(e.residual_pattern.size + 1)
            if e.sparse_residuals(array_data(x), NULL, array_data(entries)):
                return values, matrix(e.residual_pattern, entries)

    def hessian(self, x, double weight, multipliers):
        """The lower triangle, and whether it leaves out 2 J'J."""
        cdef Evaluator e = self.evaluator
        if e.prepare(SPARSE_HESSIAN) and e.hessian_pattern is not None:
            entries = np.empty(e.hessian_pattern.size + 1)
            if e.sparse_hessian(array_data(x), weight, array_data(multipliers), array_data(entries)):
                return matrix(e.hessian_pattern, entries), e.omits_squares

    def product(self, x, double weight, multipliers, direction):
        out = np.empty(self.evaluator.n)
        if self.evaluator.compute_product(array_data(x), weight, array_data(multipliers), array_data(direction),
                                          array_data(out)):
            return out

    def noise(self, x):
        self.evaluator.measure_noise(array_data(x))
        return to_array(1 + self.evaluator.nonlinear, self.evaluator.noise)

    def holding(self, x, sizes, double nearness, bint active=True):
        """With the switches that are near held by further constraints. All constraints are active, or none is."""
        cdef int* flags = self.evaluator.arena.integers(self.evaluator.nonlinear)
        for k in range(self.evaluator.nonlinear):
            flags[k] = active
        switches = self.evaluator.switches_near(array_data(x), array_data(sizes), nearness, flags)
        return Probe(self.evaluator.holding(switches), False) if switches else None

    def smooth(self, x, start, sizes, double share):
        self.evaluator.measure_switches(array_data(x), array_data(start), array_data(sizes))
        self.evaluator.smooth(share)

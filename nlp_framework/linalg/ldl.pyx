"""The sparse symmetric factor as its users see it: equilibration, inertia, and solves with iterative refinement."""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from nlp_framework.linalg.analysis cimport Analysis
from nlp_framework.linalg.front cimport MOST_DOUBTS, Doubt
from nlp_framework.linalg.memory cimport array_data
from nlp_framework.linalg.multifrontal cimport Multifrontal
from nlp_framework.linalg.watch cimport Watch

import numpy as np

cdef double THRESHOLD = 1e-4        # delays are rare, and one refinement makes up for the growth
cdef double LEAST_THRESHOLD = 1e-20     # 0 would let a pivot of infinite growth pass
cdef double WRONG = 0.25            # a pivot with this relative error is taken for rounding
cdef double SMALL_ROW = 1e-4        # in the backward error, a row's terms count as this share of the solution at least

cdef enum:
    SPARE = 12              # delayed rows that any front may pass on, beyond those that can find partners
    SPARE_IN_ALL = 100000   # over the order: a small matrix can afford more
    REFINEMENTS = 10
    FRACTION = 52           # bits of a double
    BIAS = 1023             # of its exponent


@cython.final
cdef class SymmetricFactor:
    def __cinit__(self, Analysis analysis not None, Watch watch=None):
        self.threshold = THRESHOLD
        cdef Multifrontal state = Multifrontal(analysis.tree, Watch() if watch is None else watch)
        state.front.spare = max(SPARE, SPARE_IN_ALL // max(analysis.n, 1))
        self.state = state

    cdef bint factor(self, const double* entries) noexcept nogil:
        return factor_scaled(self, <Multifrontal>self.state, entries)

    cdef void solve(self, double* x) noexcept nogil:
        solve_scaled(<Multifrontal>self.state, x, x)

    cdef double solve_refined(self, const double* entries, const double* b, double* x, double tolerance) noexcept nogil:
        return refine(<Multifrontal>self.state, entries, b, x, tolerance)

    @property
    def delays(self):
        """How often the last factorisation passed a row on to a later front."""
        return (<Multifrontal>self.state).delays

    def factor_array(self, entries):
        entries = vector(entries, (<Multifrontal>self.state).tree.lower.size)
        cdef const double* data = array_data(entries)
        cdef bint factored
        with nogil:
            factored = self.factor(data)
        return factored

    def solve_array(self, b):
        x = vector(b, (<Multifrontal>self.state).n).copy()
        self.solve(array_data(x))
        return x

    def solve_refined_array(self, entries, b, double tolerance):
        """The solution and its backward error."""
        cdef Multifrontal state = <Multifrontal>self.state
        entries, b, x = vector(entries, state.tree.lower.size), vector(b, state.n), np.empty(state.n)
        return x, self.solve_refined(array_data(entries), array_data(b), array_data(x), tolerance)


cdef object vector(values, Py_ssize_t size):
    values = np.ascontiguousarray(values, float)
    if values.shape != (size,):
        raise ValueError(f"shape {values.shape}, where ({size},) is needed")
    return values


cdef bint factor_scaled(SymmetricFactor factor, Multifrontal state, const double* entries) noexcept nogil:
    state.threshold, state.out_of_memory = min(max(factor.threshold, LEAST_THRESHOLD), 0.5), False
    state.valid = equilibrate(state, entries) and state.factor(entries) and settle_doubts(state, entries)
    factor.out_of_memory = state.out_of_memory
    factor.positive = factor.negative = factor.zero = 0
    if state.valid:
        factor.negative, factor.zero = state.front.negative, state.front.zero
        factor.positive = state.n - factor.negative - factor.zero
    return state.valid


cdef bint settle_doubts(Multifrontal state, const double* entries) noexcept nogil:
    """Check the doubtful pivots, from the worst to the first that is sound, and factor again without the others."""
    cdef int rows[MOST_DOUBTS]
    cdef int k, count = 0
    while True:
        k = 0
        while k < state.front.doubt_count and count < MOST_DOUBTS and is_rounding(state, entries, k):
            rows[count] = state.front.doubts[k].row
            k, count = k + 1, count + 1
            if not state.front.watch.poll(state.tree.numbers):
                return False
        if k == 0:
            return True
        equilibrate(state, entries)
        for k in range(count):
            state.terms[rows[k]] = INFINITY
        if not state.factor(entries):
            return False


cdef bint is_rounding(Multifrontal state, const double* entries, int which) noexcept nogil:
    """A pivot is v'A v, where L'v is its unit vector. An error in v changes that only to second order."""
    cdef int i, k, last
    cdef const int* start = state.tree.lower.start
    cdef const int* index = state.tree.lower.index
    cdef Doubt doubt = state.front.doubts[which]
    cdef double* v = state.vectors
    cdef double term, row, row_size, size = 0, total = 0
    for i in range(state.n):
        v[i] = i == doubt.row
    state.backward(v)
    for i in range(state.n):
        v[i] *= state.scale[i]
        if v[i]:
            last = start[i + 1] - 1
            row = entries[last] * v[i] / 2
            row_size = fabs(row)
            for k in range(start[i], last):
                term = entries[k] * v[index[k]]
                row += term
                row_size += fabs(term)
            total += 2 * row * v[i]
            size += 2 * row_size * fabs(v[i])
    return fabs(total - doubt.pivot) > WRONG * fabs(doubt.pivot) or fabs(doubt.pivot) < DBL_EPSILON * size


cdef inline double inverse_power(double size, bint root) noexcept nogil:
    """A power of two near 1 / size, or near its root. Scaling by it makes no rounding error."""
    cdef uint64_t bits
    memcpy(&bits, &size, sizeof(double))
    bits = min(bits >> FRACTION, <uint64_t>(2 * BIAS - 1))
    bits = ((3 * BIAS - bits + 1) >> 1 if root else 2 * BIAS - bits) << FRACTION
    memcpy(&size, &bits, sizeof(double))
    return size


cdef bint equilibrate(Multifrontal state, const double* entries) noexcept nogil:
    """Bring the largest entry of each row near 1. False if an entry is not finite.

    One step of Ruiz (2001) leaves no entry above 1. Then each row in turn is scaled up as far as that allows, as in
    Bunch (1971).
    """
    cdef int i, j, k, last, n = state.n
    cdef const int* start = state.tree.lower.start
    cdef const int* index = state.tree.lower.index
    cdef double* scale = state.scale
    cdef double* below = state.terms        # the largest entry under the diagonal, with its row scaled
    cdef double largest, size, own, check = 0
    for i in range(n):
        scale[i] = below[i] = 0
    for i in range(n - 1, -1, -1):
        largest, own = scale[i], 0
        for k in range(start[i], start[i + 1]):
            largest = max(largest, fabs(entries[k]))
            own += 0 * entries[k]
        check += own
        own = inverse_power(largest, True)
        for k in range(start[i], start[i + 1] - 1):
            j, size = index[k], fabs(entries[k])
            scale[j], below[j] = max(scale[j], size), max(below[j], size * own)
    if check != 0:
        return False
    for i in range(n):
        largest, last = below[i], start[i + 1] - 1
        for k in range(start[i], last):
            largest = max(largest, fabs(entries[k]) * scale[index[k]])
        size = fabs(entries[last])
        own = min(inverse_power(largest, False), inverse_power(size, True)) if largest or size else 1
        scale[i] = own
        state.terms[i] = size * own * own
    state.terms[n] = 0
    return True


cdef void solve_scaled(Multifrontal state, const double* b, double* x) noexcept nogil:
    cdef int i
    cdef double* scaled = state.vectors
    for i in range(state.n):
        scaled[i] = b[i] * state.scale[i] if state.valid else NAN
    if state.valid:
        state.forward(scaled)
        state.backward(scaled)
    for i in range(state.n):
        x[i] = scaled[i] * state.scale[i]


cdef double refine(Multifrontal state, const double* entries, const double* b, double* x,
                   double tolerance) noexcept nogil:
    cdef int i, _turn, n = state.n
    cdef double* residual = state.vectors + (n + 1)
    cdef double* before = residual + (n + 1)
    solve_scaled(state, b, x)
    if not state.valid:
        return INFINITY
    cdef double previous, error = backward_error(state, entries, b, x, residual)
    for _turn in range(REFINEMENTS):
        if error <= max(tolerance, DBL_EPSILON) or not state.front.watch.poll(state.tree.numbers):
            break
        solve_scaled(state, residual, residual)
        for i in range(n):
            before[i] = x[i]
            x[i] += residual[i]
        previous, error = error, backward_error(state, entries, b, x, residual)
        if not error < previous:
            memcpy(x, before, n * sizeof(double))
            return previous
        if error > previous / 2:
            break
    return error


cdef double backward_error(Multifrontal state, const double* entries, const double* b, const double* x,
                           double* residual) noexcept nogil:
    """max |b - A x| / (|A| |x| + |b|), of Oettli and Prager (1964), with a floor for rows whose terms all vanish."""
    cdef int i, j, k, last
    cdef const int* start = state.tree.lower.start
    cdef const int* index = state.tree.lower.index
    cdef double* sizes = state.vectors
    cdef double own, left, size, term, floor = 0, error = 0, check = 0
    for i in range(state.n):
        own, last = x[i], start[i + 1] - 1
        term = entries[last] * own
        left, size = b[i] - term, fabs(b[i]) + fabs(term)
        for k in range(start[i], last):
            j = index[k]
            term = entries[k] * x[j]
            left -= term
            size += fabs(term)
            term = entries[k] * own
            residual[j] -= term
            sizes[j] += fabs(term)
        residual[i], sizes[i] = left, size
        floor = max(floor, fabs(own) / state.scale[i])
    floor = SMALL_ROW * floor + DBL_MIN
    for i in range(state.n):
        term = fabs(residual[i]) * state.scale[i] / (sizes[i] * state.scale[i] + floor)
        error = max(error, term)
        check += term
    return error if check <= DBL_MAX else INFINITY

"""A running bound on the rounding error of a formula (Higham, Accuracy and Stability, section 3.3)."""

from libc.float cimport DBL_EPSILON, DBL_MAX
from libc.math cimport M_2_SQRTPI, M_LN10, exp, fabs, isfinite, log, sqrt

from nlp_framework.expressions.graph cimport COLUMN, CONSTANT, GATHER, INPUT, Graph
from nlp_framework.linalg.dense cimport copy, fill
from nlp_framework.linalg.simd cimport *

cdef enum:
    MOST_SAMPLED = 256      # rows: the sum of their errors is wanted only to within a factor of two

# Summing in lanes and blocks errs by a few last bits of the terms' total, however many the rows.
cdef double SUMMATION_ERROR = 4 * DBL_EPSILON

cdef BlockKernel* kernels = kernel_table().block


cdef class Walk:
    def __cinit__(self, Graph graph, list roots):
        cdef int k
        cdef Node* node
        cdef Arena scratch = Arena()
        cdef int* places = scratch.integers(graph.size)
        self.arena, self.root_count = Arena(), len(roots)
        self.nodes, self.roots = <Node*>self.arena.take(graph.size * sizeof(Node)), self.arena.integers(len(roots))
        graph.traverse(roots, 0)
        self.count = graph.ordered
        for k in range(self.count):
            node, places[graph.order[k]] = self.nodes + k, k
            node[0] = graph.nodes[graph.order[k]]
            node.mark = graph.order[k]
            if node.op < CONSTANT:
                node.a, node.b = places[node.a], places[node.b]
        self.values, self.bounds = self.arena.reals(self.count), self.arena.reals(self.count)
        for k in range(self.root_count):
            self.roots[k] = places[<int>roots[k]]

    cdef void run(self, const double* x, const double* moves, double unit, const double** columns,
                  Py_ssize_t row) noexcept nogil:
        cdef int k
        cdef const Node* node
        cdef double value, bound
        cdef double* values = self.values
        cdef double* bounds = self.bounds
        for k in range(self.count):
            node = self.nodes + k
            if node.op >= CONSTANT:
                values[k] = x[node.a] if node.op == INPUT else columns[node.a][row] if node.op == COLUMN else node.value
                bounds[k] = moves[node.a] if node.op == INPUT and moves != NULL else 0
                continue
            value = apply_op(node.op, values[node.a], values[node.b])
            bound = carried(node.op, values[node.a], values[node.b], value, bounds[node.a], bounds[node.b])
            if not (OP_MIN <= node.op <= OP_SIGN):      # these are exact
                bound += unit * fabs(value)
            # Where the tape takes a limit, as of x log(x) at 0, this has no bound to give, and must not spoil the rest.
            values[k], bounds[k] = value if value == value else 0, bound if isfinite(bound) else 0

    cdef void run_rows(self, const double** columns, const double** moves, double unit, int count, double* values,
                       double* bounds) noexcept nogil:
        cdef int k, a, b, lanes = padded(count)
        cdef const Node* node
        cdef double* value
        cdef double* bound
        for k in range(self.count):
            node, value, bound = self.nodes + k, values + k * WALK_ROWS, bounds + k * WALK_ROWS
            if node.op < CONSTANT:
                a, b = node.a * WALK_ROWS, node.b * WALK_ROWS
                kernels[node.op * SHAPES + BOTH_BLOCKS](lanes, value, values + a, values + b)
                carry_rows(node.op, lanes, 0 if OP_MIN <= node.op <= OP_SIGN else unit, values + a, values + b,
                           bounds + a, bounds + b, value, bound)
                continue
            if node.op == CONSTANT:
                fill(lanes, node.value, value)
            else:
                copy(lanes, columns[node.a], value)
            if node.op == GATHER and moves != NULL:
                copy(lanes, moves[node.a], bound)
            else:
                fill(lanes, 0, bound)

    cdef double error_of_sum(self, const double* x, const double** columns, Py_ssize_t rows,
                             bint squared) noexcept nogil:
        """The rows err independently, so their errors add as squares."""
        cdef Py_ssize_t k, count = min(rows, MOST_SAMPLED)
        cdef double value, error, largest = 0, squares = 0, total = 0
        for k in range(count):
            self.run(x, NULL, DBL_EPSILON, columns, k * rows // count)
            value, error = fabs(self.values[self.roots[0]]), self.bounds[self.roots[0]]
            total += SUMMATION_ERROR * value * value + error * error if squared else SUMMATION_ERROR * value
            error *= 2 * value if squared else 1
            if error > largest:
                squares, largest = 1 + squares * (largest / error) ** 2, error
            elif error > 0:
                squares += (error / largest) ** 2
        return total * rows / count + largest * sqrt(squares * rows / count)


cdef void carry_rows(int op, int count, double unit, const double* a, const double* b, const double* da,
                     const double* db, double* value, double* bound) noexcept nogil:
    """One node of Walk.run(), over rows. The commonest operations have loops with no choice in them."""
    cdef int i
    if op == OP_ADD or op == OP_SUB:
        for i in range(count):
            bound[i] = carried(OP_ADD, a[i], b[i], value[i], da[i], db[i]) + unit * fabs(value[i])
    elif op == OP_MUL or op == OP_MULZ:
        for i in range(count):
            bound[i] = carried(OP_MUL, a[i], b[i], value[i], da[i], db[i]) + unit * fabs(value[i])
    else:
        for i in range(count):
            bound[i] = carried(op, a[i], b[i], value[i], da[i], db[i]) + unit * fabs(value[i])
    if not kernel_table().sum(count, bound) <= DBL_MAX:
        for i in range(count):
            value[i], bound[i] = value[i] if value[i] == value[i] else 0, bound[i] if isfinite(bound[i]) else 0


cdef inline double carried(int op, double a, double b, double value, double da, double db) noexcept nogil:
    """How far the result moves, to first order, when the operands move by da and db."""
    if op == OP_ADD or op == OP_SUB:
        return da + db
    if op == OP_MUL or op == OP_MULZ:
        return fabs(b) * da + fabs(a) * db
    if da == 0 and db == 0 or OP_LT <= op <= OP_NE or op == OP_SIGN:
        return 0
    if op == OP_DIV:
        return (da + fabs(value) * db) / fabs(b)
    if op == OP_POW:
        return fabs(value) * (fabs(b / a) * da + (fabs(log(fabs(a))) * db if db > 0 else 0))
    if op == OP_MIN or op == OP_MAX:
        return max(da, db) if a == b else da if value == a else db
    if op == OP_MOD:
        return da + fabs(a / b) * db
    if op == OP_ATAN2:
        return (fabs(b) * da + fabs(a) * db) / (a * a + b * b)
    if op == OP_SQRT:
        return min(da / (2 * value), sqrt(da))
    return da * steepness(op, a, value)


cdef inline double steepness(int op, double a, double value) noexcept nogil:
    """A bound on the size of the derivative of a function of one argument."""
    if op == OP_EXP:
        return value
    if op == OP_EXPM1 or op == OP_SINH or op == OP_COSH:
        return fabs(1 + value) if op == OP_EXPM1 else 1 + fabs(value)
    if op == OP_LOG or op == OP_LOG10 or op == OP_LOG1P:
        return 1 / fabs(a * M_LN10 if op == OP_LOG10 else 1 + a if op == OP_LOG1P else a)
    if op == OP_SIN or op == OP_COS:
        return sqrt(1 - value * value)
    if op == OP_TAN or op == OP_TANH:
        return 1 + value * value if op == OP_TAN else 1 - value * value
    if op == OP_ASIN or op == OP_ACOS:
        return 1 / sqrt(1 - a * a)
    if op == OP_ATAN:
        return 1 / (1 + a * a)
    return M_2_SQRTPI * exp(-a * a) if op == OP_ERF or op == OP_ERFC else 1

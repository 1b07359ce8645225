"""A problem's functions as nodes, and the tapes for them, each compiled when it is first needed."""

from nlp_framework.expressions.graph cimport ZERO, Graph

from nlp_framework import limits
from nlp_framework.errors import ProblemError
from nlp_framework.expressions.derivatives import count_entries, gradient, weighted_sum
from nlp_framework.expressions.syntax import ExpressionError
from nlp_framework.linalg.sparse import NO_ROWS, pattern_of

cdef enum:
    HESSIAN_EFFORT = 1_000_000      # nodes visited before a Hessian counts as dense, unless its gradient is as large


cpdef list jacobian(Graph graph, list values):
    """A row of derivatives for each value."""
    cdef long long steps = 0, most = limits.DERIVATIVE_STEPS
    cdef list rows = []
    for value in values:
        rows.append(gradient(graph, value))
        steps += graph.ordered + 2 * len(rows[-1])
        if steps > most:
            raise ExpressionError(f"they take more than the limit of {most:,} steps to write out")
    return rows


cpdef long long hessian_effort(Graph graph):
    return max(HESSIAN_EFFORT, 4 * graph.size)


cpdef list lower_triangle(Graph graph, dict slopes, int n, long long allowed):
    """The rows of the Hessian, from the gradient. None if they take more effort than is allowed."""
    cdef list rows = []
    for j in range(n):
        rows.append(gradient(graph, slopes.get(j, ZERO), j))
        allowed -= graph.ordered
        if allowed < 0:
            return None
    return rows


cdef class SparseTape:
    def __cinit__(self, Graph graph, int inputs, list values, list rows, int columns=-1):
        """`rows` holds, for each row of the matrix, {column: node}."""
        cdef int i, k = 0
        nodes = [node for row in rows for node in row.values()]
        self.arena, self.tape = Arena(), Tape(graph, inputs, values, nodes, columns)
        self.row, self.column = self.arena.integers(len(nodes)), self.arena.integers(len(nodes))
        for i in range(len(rows)):
            for j in rows[i]:
                self.row[k], self.column[k] = i, j
                k += 1

    def pattern(self, int rows, int columns, int first_row=0):
        kept = [k for k in range(self.tape.derivatives) if self.row[k] >= first_row]
        return pattern_of([self.row[<int>k] - first_row for k in kept], [self.column[<int>k] for k in kept], rows,
                          columns)[0]


cdef class Formulas:
    """The objective is `objective`, or the sum of `per_row` over the data, squared first if `squared`.

    `residuals`, if any, are the terms whose squares make up `objective`.
    """

    cdef readonly Graph graph
    cdef readonly int n, columns, objective, per_row
    cdef readonly bint squared
    cdef readonly list residuals, constraints
    cdef dict tapes

    def __cinit__(self, Graph graph, int n, list constraints, int objective=ZERO, residuals=(), int per_row=-1,
                  bint squared=False, int columns=0):
        self.graph, self.n, self.constraints, self.objective = graph, n, constraints, objective
        self.residuals, self.per_row, self.squared, self.columns = list(residuals), per_row, squared, columns
        self.tapes = {}

    def tape(self, str kind, int node=-1):
        """The tape of a kind: see the methods below. Derivatives go into a copy of the graph, so threads may race."""
        found = self.tapes.get((kind, node))
        if found is None:
            try:
                found = self.tapes[kind, node] = getattr(self, f"_{kind}")(self.graph.copy(), node)
            except ExpressionError as error:
                raise ProblemError(f"The derivatives cannot be compiled: {error}.") from None
        return found

    def pattern(self, str kind):
        """Of the constraints' rows of the tape "scalars", of "residuals" or of "curvature". None if it is too dense.

        It has room for the entries that arise when kinks are rounded off.
        """
        if kind == "scalars" and not self.constraints or kind == "residuals" and not self.residuals:
            return NO_ROWS
        if kind not in self.tapes:
            tape = self.envelope().tape(kind)
            rows = self.n if kind == "curvature" else len(self.constraints if kind == "scalars" else self.residuals)
            self.tapes.setdefault(kind, None if tape.by_products else tape.pattern(rows, self.n, kind == "scalars"))
        return self.tapes[kind]

    def envelope(self):
        if "envelope" not in self.tapes:
            from nlp_framework.expressions.switches import all_rounded_off

            self.tapes["envelope"] = all_rounded_off(self) if self.has_switches() else None
        return self.tapes["envelope"] or self

    def has_switches(self):
        return bool(self.graph.switches([self.objective, max(self.per_row, 0), *self.constraints]))

    @property
    def residual_count(self):
        return len(self.residuals)

    def count_residual_entries(self):
        """In the residuals' Jacobian, without writing it. None if it cannot be written."""
        return count_entries(self.graph, self.residuals, limits.DERIVATIVE_STEPS)

    def used(self):
        """The parameters that the formulas use."""
        return list(self.graph.leaves([self.objective, max(self.per_row, 0), *self.constraints])[0])

    def _rows(self, Graph graph, int node):
        """A node over the rows, and its derivative by every parameter."""
        slopes = gradient(graph, node, final=True)
        return Tape(graph, self.n, [node], [slopes.get(j, ZERO) for j in range(self.n)], self.columns)

    def _row_values(self, Graph graph, int node):
        return Tape(graph, self.n, [node], [], self.columns)

    def _scalars(self, Graph graph, int _node):
        """The objective and the nonlinear constraints."""
        values = [self.objective, *self.constraints]
        return SparseTape(graph, self.n, values, jacobian(graph, values))

    def _residuals(self, Graph graph, int _node):
        return SparseTape(graph, self.n, self.residuals, jacobian(graph, self.residuals))

    def _row_hessian(self, Graph graph, int _node):
        return self.second_order(graph, self.row_loss(graph), self.n, self.columns)

    def _hessian(self, Graph graph, int _node):
        """Of the sum of the objective and the constraints, each times a weight that is a further input."""
        functions = [self.objective, *self.constraints]
        return self.second_order(graph, self.lagrangian(graph, functions), self.n + len(functions), -1)

    def _curvature(self, Graph graph, int node):
        """The same, less 2 J'J for a sum of squares: each residual has a weight too, after those of the others."""
        if not self.residuals:
            return self.tape("hessian")
        functions = [ZERO, *self.constraints, *self.residuals]
        return self.second_order(graph, self.lagrangian(graph, functions), self.n + len(functions), -1)

    def _row_product(self, Graph graph, int _node):
        return self.product(graph, gradient(graph, self.row_loss(graph)), self.n, self.columns)

    def _product(self, Graph graph, int _node):
        """That of "hessian" times a vector."""
        functions = [self.objective, *self.constraints]
        return self.product(graph, gradient(graph, self.lagrangian(graph, functions)), self.n + len(functions), -1)

    cdef int row_loss(self, Graph graph) except -1:
        return graph.apply("*", self.per_row, self.per_row) if self.squared else self.per_row

    cdef int lagrangian(self, Graph graph, list functions) except -1:
        return weighted_sum(graph, [(graph.input(self.n + k, False), node) for k, node in enumerate(functions)])

    cdef SparseTape second_order(self, Graph graph, int root, int inputs, int columns):
        cdef long long allowed = hessian_effort(graph) // (1 if columns < 0 else 16)
        slopes = gradient(graph, root)
        cdef Graph before = graph.copy()
        rows = lower_triangle(graph, slopes, self.n, allowed)
        if rows is None:
            return self.product(before, slopes, inputs, columns)
        return SparseTape(graph, inputs, [], rows, columns)

    cdef SparseTape product(self, Graph graph, dict slopes, int inputs, int columns):
        along = weighted_sum(graph, [(graph.input(inputs + j, False), slope) for j, slope in slopes.items()])
        cdef SparseTape product = SparseTape(graph, inputs + self.n, [], [gradient(graph, along)], columns)
        product.by_products = True
        return product

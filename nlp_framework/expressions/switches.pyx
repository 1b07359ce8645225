"""The kinks of a problem's formulas. A switch is the quantity whose sign picks the branch of abs, min, max or where."""

from libc.math cimport fabs

from nlp_framework.expressions.graph cimport COLUMN, CONSTANT, ONE, PER_ROW, SMOOTH, Graph, Node, is_switch
from nlp_framework.linalg.memory cimport array_data
from nlp_framework.linalg.simd cimport OP_ABS, OP_ADD, OP_DIV, OP_LE, OP_LT, OP_MAX, OP_MIN, OP_MUL, OP_MULZ
from nlp_framework.linalg.simd cimport OP_SIGN, OP_SQRT, OP_SUB

import numpy as np

from nlp_framework.expressions.formulas import Formulas

cdef enum:
    # A node's marks.
    AT_SWITCH = 1
    UNSETTLED = 2       # it, or some node under it, is at its switch
    COUNTS = 4          # a small change in it can reach a root

# A switch that has stayed within this share of its reach from zero has shown no width, and takes its reach for one.
cdef double AT_ZERO = 1e-9


cdef inline bint is_unary(const Node* node) noexcept:
    return node.op == OP_ABS or node.op == OP_SIGN


cdef inline double distance(Walk walk, const Node* node) noexcept:
    return fabs(walk.values[node.a] - (0 if is_unary(node) else walk.values[node.b]))


cdef inline double reach(Walk walk, const Node* node) noexcept:
    return walk.bounds[node.a] + (0 if is_unary(node) else walk.bounds[node.b])


cdef class Switches:
    def __cinit__(self, formulas):
        self.arena, self.formulas = Arena(), formulas
        self.scalars = Walk(formulas.graph, [formulas.objective, *formulas.constraints])
        self.rows = Walk(formulas.graph, [max(formulas.per_row, 0)])
        self.marks = self.arena.integers(max(self.scalars.count, self.rows.count))

    cdef list near(self, const double* x, const double* sizes, const double** columns, Py_ssize_t rows,
                   double nearness, const int* matters):
        cdef Py_ssize_t row
        cdef dict found = {}
        self.scalars.run(x, sizes, 0, NULL, 0)
        self.collect(self.scalars, -1, nearness, matters, found)
        for row in range(rows):
            self.rows.run(x, sizes, 0, columns, row)
            self.collect(self.rows, row, nearness, NULL, found)
        return sorted(found, key=found.get)

    cdef int collect(self, Walk walk, Py_ssize_t row, double nearness, const int* matters, dict found) except -1:
        """Add the near switches that count: not those in an unused branch, nor under the loser of a min or a max."""
        cdef int k, both
        cdef Node* node
        cdef int* marks = self.marks
        for k in range(walk.count):
            node = walk.nodes + k
            marks[k] = (marks[node.a] | marks[node.b]) & UNSETTLED if node.op < CONSTANT else 0
            if is_switch(walk.nodes, node) and 0 < nearness * reach(walk, node) >= distance(walk, node):
                marks[k] = AT_SWITCH | UNSETTLED
        for k in range(walk.root_count):
            if k == 0 or matters[k - 1]:
                marks[walk.roots[k]] |= COUNTS
        for k in range(walk.count - 1, -1, -1):
            node = walk.nodes + k
            if not marks[k] & COUNTS or not marks[k] & UNSETTLED:
                continue
            both = marks[k] & AT_SWITCH
            if both:
                found[node.mark, row if node.flags & PER_ROW else -1] = distance(walk, node) / reach(walk, node)
            if both or passes_on(walk, k, node.a, node.b, marks):
                marks[node.a] |= COUNTS
            if both or passes_on(walk, k, node.b, node.a, marks):
                marks[node.b] |= COUNTS
        return 0

    cdef object holding(self, list switches, const double** columns):
        cdef Graph graph = self.formulas.graph.copy()
        cdef Node node
        cdef int at, switch
        cdef dict held = {}
        for at, row in switches:
            node = graph.nodes[at]
            switch = node.a if is_unary(&node) else graph.make(OP_SUB, node.a, node.b)
            held[in_row(graph, switch, columns, row) if row >= 0 else switch] = None
        return rebuilt(self.formulas, graph, {}, [switch for switch in held if graph.nodes[switch].flags & SMOOTH])

    cdef dict widths(self, const double* x, const double* start, const double* sizes, const double** columns,
                     Py_ssize_t rows):
        here, there = self.distances(x, sizes, columns, rows), self.distances(start, sizes, columns, rows)
        widths = {node: max(far, there[node][0]) for node, (far, _) in here.items()}
        return {node: width if width > AT_ZERO * here[node][1] else here[node][1] for node, width in widths.items()}

    cdef dict distances(self, const double* x, const double* sizes, const double** columns, Py_ssize_t rows):
        cdef Py_ssize_t row
        cdef dict found = {}
        self.scalars.run(x, sizes, 0, NULL, 0)
        add_distances(self.scalars, 1, found)
        for row in range(rows):
            self.rows.run(x, sizes, 0, columns, row)
            add_distances(self.rows, 1.0 / rows, found)
        return found

    cdef object smoothed(self, dict widths, double share):
        cdef Graph graph = self.formulas.graph.copy()
        return rebuilt(self.formulas, graph, round_all_off(graph, widths, share, {}), [])

    def held_near(self, x, sizes, double nearness, list matters):
        """For formulas with no rows: the switches that near() finds, and the formulas that hold them."""
        cdef Arena scratch = Arena()
        cdef int* counts = scratch.integers(len(matters))
        for k in range(len(matters)):
            counts[k] = matters[k]
        found = self.near(array_data(x), array_data(sizes), NULL, 0, nearness, counts)
        return found, self.holding(found, NULL)


def width_of(far, reach):
    """Of switches that have been so far from zero."""
    return np.where(far > AT_ZERO * reach, far, reach)


def round_all_off(Graph graph, dict widths, double share, dict units):
    """{node: its smooth form}. A switch's width is multiplied by its node in `units`, if it has one."""
    cdef Node node
    cdef int at, a, b
    cdef dict image = {}
    for at in range(graph.size):
        node = graph.nodes[at]
        if node.op < CONSTANT and (at in widths or node.a in image or node.b in image):
            a, b = image.get(node.a, node.a), image.get(node.b, node.b)
            width = share * widths.get(at, 0)
            if width > 0:
                image[at] = round_off(graph, node.op, a, b, width, units.get(at, ONE))
            else:
                image[at] = graph.make(node.op, a, b)
    return image


def all_rounded_off(formulas):
    """With every kink rounded off, over a width of 1."""
    cdef Graph graph = formulas.graph
    cdef int at
    return Switches(formulas).smoothed(
        {at: 1.0 for at in range(graph.size) if is_switch(graph.nodes, graph.nodes + at)}, 1)


cdef bint passes_on(Walk walk, int k, int operand, int other, const int* marks) noexcept:
    """Whether a small change in an operand of a node that is not at its own switch changes the node."""
    cdef int op = walk.nodes[k].op
    if op == OP_MIN or op == OP_MAX:
        return walk.values[k] == walk.values[operand]
    if op == OP_MUL or op == OP_MULZ:
        return walk.values[other] != 0 or marks[other] & UNSETTLED or walk.nodes[other].flags & SMOOTH
    return op != OP_LT and op != OP_LE and op != OP_SIGN


cdef int add_distances(Walk walk, double weight, dict found) except -1:
    """Each switch gets the pair of its mean distance from zero and its mean reach."""
    cdef int k
    cdef Node* node
    for k in range(walk.count):
        node = walk.nodes + k
        if is_switch(walk.nodes, node):
            far, wide = found.get(node.mark, (0, 0))
            found[node.mark] = far + weight * distance(walk, node), wide + weight * reach(walk, node)
    return 0


cdef int in_row(Graph graph, int root, const double** columns, Py_ssize_t row) except -1:
    """The node with one row's data written in."""
    cdef Node node
    cdef int at
    cdef dict image = {}
    graph.traverse([root], PER_ROW)
    for at in [graph.order[k] for k in range(graph.ordered)]:
        node = graph.nodes[at]
        image[at] = graph.constant(columns[node.a][row]) if node.op == COLUMN else graph.make(
            node.op, image.get(node.a, node.a), image.get(node.b, node.b))
    return image.get(root, root)


cdef object rebuilt(formulas, Graph graph, dict image, list further):
    constraints = [image.get(node, node) for node in formulas.constraints] + further
    return Formulas(graph, formulas.n, constraints, image.get(formulas.objective, formulas.objective),
                    [image.get(node, node) for node in formulas.residuals],
                    image.get(formulas.per_row, formulas.per_row), formulas.squared, formulas.columns)


cdef int round_off(Graph graph, int op, int a, int b, double width, int unit) except -1:
    """|z| becomes sqrt(z^2 + width^2), and min and max likewise. A step becomes a ramp, flat beyond the width."""
    cdef int z = a if op == OP_ABS or op == OP_SIGN else graph.make(OP_SUB, a, b) if op == OP_MAX else graph.make(
        OP_SUB, b, a)
    cdef int t = graph.make(OP_DIV, z, graph.make(OP_MUL, graph.constant(width), unit))
    if op == OP_SIGN:
        return ramp(graph, t)
    if op == OP_LT or op == OP_LE:
        # It must be exactly 0 beyond the width, where the unused branch of a `where` may be undefined.
        return graph.make(OP_MUL, graph.constant(0.5), graph.make(OP_ADD, ONE, ramp(graph, t)))
    cdef int square = graph.make(OP_ADD, ONE, graph.make(OP_MUL, t, t))
    cdef int root = graph.make(OP_SQRT, square, square)
    if op == OP_ABS:
        return graph.make(OP_MUL, graph.make(OP_MUL, graph.constant(width), unit), root)
    # (a + b + sqrt(z^2 + width^2)) / 2, written so that a and b do not cancel.
    cdef int half = graph.make(OP_MUL, graph.constant(width / 2), unit)
    cdef int lift = graph.make(OP_DIV, half, graph.make(OP_ADD, root, graph.make(OP_ABS, t, t)))
    return graph.make(OP_ADD if op == OP_MAX else OP_SUB, graph.make(op, a, b), lift)


cdef int ramp(Graph graph, int t) except -1:
    """t (3 - t^2) / 2 between -1 and 1, where it has no slope."""
    t = graph.make(OP_MIN, graph.make(OP_MAX, t, graph.constant(-1)), ONE)
    cdef int cubic = graph.make(OP_MUL, t, graph.make(OP_SUB, graph.constant(3), graph.make(OP_MUL, t, t)))
    return graph.make(OP_MUL, graph.constant(0.5), cubic)

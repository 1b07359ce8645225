"""Copies of a part of a graph with other leaves: a loop's body in another loop, in one row, or without its sums."""

from cpython.exc cimport PyErr_CheckSignals

from nlp_framework.expressions.columns cimport integer_data
from nlp_framework.expressions.graph cimport (
    COLUMN, CONSTANT, GATHER, INPUT, ONE, PER_ROW, SMOOTH, SUMMED, TOTAL, VARIES, ZERO, Graph, Node,
)
from nlp_framework.linalg.memory cimport Arena, array_data
from nlp_framework.linalg.simd cimport OP_ADD, OP_DIV, OP_MUL, OP_NEG, OP_SUB


cdef class Template:
    """The nodes under some roots."""

    cdef Arena arena
    cdef Node* nodes                        # operands are places in this array, and `mark` is the latest copy
    cdef list roots
    cdef readonly int size
    cdef readonly int scalar_steps          # the operations that are the same in every row
    cdef readonly list inputs, gathers, columns     # the numbers of the leaves, in the order of their use

    def __cinit__(self, Graph graph, list roots):
        cdef int k
        cdef Node* node
        graph.traverse(roots, 0)
        self.arena, self.size, self.inputs, self.gathers, self.columns = Arena(), graph.ordered, [], [], []
        self.nodes = <Node*>self.arena.take(self.size * sizeof(Node))
        try:
            for k in range(self.size):
                node = self.nodes + k
                node[0] = graph.nodes[graph.order[k]]
                graph.nodes[graph.order[k]].mark = k
                if node.op < CONSTANT:
                    node.a, node.b = graph.nodes[node.a].mark, graph.nodes[node.b].mark
                    self.scalar_steps += not node.flags & PER_ROW
                elif node.op == INPUT or node.op == GATHER or node.op == COLUMN:
                    (self.inputs if node.op == INPUT else self.gathers if node.op == GATHER else self.columns).append(
                        node.a)
            self.roots = [graph.nodes[<int>root].mark for root in roots]
        finally:
            for k in range(self.size):
                graph.nodes[graph.order[k]].mark = 0

    def write(self, Graph graph, gathers, columns, inputs=None):
        """The roots in a graph, given the node that stands there for each leaf. By default an input is itself."""
        cdef int k
        cdef Node* node
        for k in range(self.size):
            node = self.nodes + k
            if node.op == GATHER or node.op == COLUMN:
                node.mark = (gathers if node.op == GATHER else columns)[node.a]
            elif node.op == INPUT and inputs is not None:
                node.mark = inputs[node.a]
            else:
                node.mark = self.copy(graph, node)
        return [self.nodes[<int>root].mark for root in self.roots]

    def unroll(self, Graph graph, indices, data, bytes free, Py_ssize_t first, Py_ssize_t end):
        """The first root in each of these rows of a block."""
        cdef const int* index = integer_data(indices)
        cdef const double* values = array_data(data)
        cdef const char* is_free = free
        cdef Py_ssize_t row, rows = indices.shape[1]
        cdef int j, k, root = self.roots[0]
        cdef Node* node
        cdef list found = []
        for row in range(first, min(end, rows)):
            PyErr_CheckSignals()
            for k in range(self.size):
                node = self.nodes + k
                if node.op == GATHER:
                    j = index[node.a * rows + row]
                    node.mark = graph.intern(INPUT, j, 0, 0, VARIES | SMOOTH if is_free[j] else VARIES)
                elif node.op == COLUMN:
                    node.mark = graph.constant(values[node.a * rows + row])
                else:
                    node.mark = self.copy(graph, node)
            found.append(self.nodes[root].mark)
        return found

    cdef inline int copy(self, Graph graph, const Node* node) except -1:
        if node.op < CONSTANT:
            return graph.make(node.op, self.nodes[node.a].mark, self.nodes[node.b].mark)
        return graph.intern(node.op, node.a, node.b, node.value, node.flags)


cdef list summed_under(Graph graph, int root):
    cdef int k
    graph.traverse([root], SUMMED)
    return [graph.order[k] for k in range(graph.ordered)]


def without_totals(Graph graph, int root, dict image, unroll):
    """The node with unroll(number) in place of each long sum. `image` remembers what has been done."""
    cdef Node node
    cdef int at
    for at in summed_under(graph, root) if root not in image else ():
        node = graph.nodes[at]
        if at not in image:
            image[at] = unroll(node.a) if node.op == TOTAL else graph.make(
                node.op, image.get(node.a, node.a), image.get(node.b, node.b))
    return image.get(root, root)


def peel(Graph graph, int root, int most_steps, trapped):
    """Write a node as a rest plus long sums, each times a weight: (rest, {number of the sum: weight}).

    A factor may have `most_steps` nodes. A node that is not linear in its sums becomes trapped(node), in the rest.
    """
    cdef Node node
    cdef int at, operand, share
    cdef list order = summed_under(graph, root)
    cdef dict weights = {root: ONE}, image = {}, totals = {}
    for at in reversed(order):
        if at not in weights:
            continue
        node = graph.nodes[at]
        if node.op == TOTAL:
            totals[node.a], image[at] = weights[at], ZERO
        elif (shares := share_out(graph, node, weights[at], most_steps)) is None:
            image[at] = trapped(at)
        else:
            for operand, share in shares:
                if graph.nodes[operand].flags & SUMMED:
                    weights[operand] = graph.make(OP_ADD, weights.get(operand, ZERO), share)
    for at in order:
        if at in weights and at not in image:
            node = graph.nodes[at]
            image[at] = graph.make(node.op, image.get(node.a, node.a), image.get(node.b, node.b))
    return image.get(root, root), totals


cdef tuple share_out(Graph graph, Node node, int weight, int most_steps):
    """The weight of each operand, or None if the node is not linear in the long sums under it."""
    if node.op == OP_ADD or node.op == OP_SUB:
        return (node.a, weight), (node.b, graph.make(node.op, ZERO, weight))
    if node.op == OP_NEG:
        return ((node.a, graph.make(OP_SUB, ZERO, weight)),)
    # Not by a divisor that varies: the sum may have a limit at its zero where the terms have none.
    if node.op == OP_DIV and not graph.nodes[node.b].flags & VARIES:
        return ((node.a, graph.make(OP_DIV, weight, node.b)),)
    cdef int factor = node.b if graph.nodes[node.a].flags & SUMMED else node.a
    if node.op != OP_MUL or graph.nodes[factor].flags & SUMMED:
        return None
    weight = graph.make(OP_MUL, weight, factor)
    graph.traverse([weight], VARIES)
    return ((node.a + node.b - factor, weight),) if graph.ordered <= most_steps else None

"""Finds and words the operation at which a formula stops being a number."""

from libc.math cimport isfinite

from nlp_framework.expressions.graph cimport COLUMN, CONSTANT, INPUT, Graph, Node
from nlp_framework.linalg.simd cimport OP_ATAN2, OP_COPY, OP_MAX, OP_MIN, OP_MULZ, OP_NEG, apply_op

from nlp_framework.expressions.graph import FUNCTIONS, OPERATIONS

SYMBOLS = {op: name for name, op in [*OPERATIONS.items(), *FUNCTIONS.items()] if name != "ln"} | {OP_MULZ: "*"}


def find_faults(Graph graph, list roots, inputs, input_names, columns=(), column_names=()):
    """For each root that is not finite, its position and a cause such as "log(b * x) is log(-2)"."""
    cdef Node node
    graph.traverse(roots, 0)
    values = {}
    for at in [graph.order[k] for k in range(graph.ordered)]:
        node = graph.nodes[<int>at]
        if node.op == CONSTANT:
            values[at] = node.value
        elif node.op == INPUT or node.op == COLUMN:
            values[at] = float(inputs[node.a] if node.op == INPUT else columns[node.a])
        else:
            values[at] = apply_op(node.op, values[node.a], values[node.b])
    for position, root in enumerate(roots):
        if not isfinite(values[root]):
            yield position, blame(graph, root, values, input_names, column_names)


cdef str blame(Graph graph, int root, dict values, input_names, column_names):
    """The innermost operation whose operands are still finite."""
    cdef Node node = graph.nodes[root]
    while node.op < CONSTANT and not (isfinite(values[node.a]) and isfinite(values[node.b])):
        root = node.b if isfinite(values[node.a]) else node.a
        node = graph.nodes[root]
    if node.op >= CONSTANT:
        return f"a constant part of it is {values[root]}"
    numbers = compose(node.op, f"{values[node.a]:.6g}", f"{values[node.b]:.6g}")
    return f"{spell(graph, root, input_names, column_names, 5)} is {numbers}"


cdef str compose(int op, str a, str b):
    if op == OP_NEG:
        return f"-{bracket(a)}"
    if op > OP_COPY:
        return f"{SYMBOLS[op]}({a})"
    if op == OP_ATAN2 or op == OP_MIN or op == OP_MAX:
        return f"{SYMBOLS[op]}({a}, {b})"
    return f"{bracket(a)} {SYMBOLS[op]} {bracket(b)}"


cdef str bracket(str text):
    is_call = text.endswith(")") and text.partition("(")[0].isalnum() and text.count("(") == 1
    return text if is_call or " " not in text and not text.startswith("-") else f"({text})"


cdef str spell(Graph graph, int at, input_names, column_names, int depth):
    cdef Node node = graph.nodes[at]
    if node.op == CONSTANT:
        return f"{node.value:.6g}"
    if node.op == INPUT or node.op == COLUMN:
        return str(input_names[node.a] if node.op == INPUT else column_names[node.a])
    if depth == 0:
        return "..."
    return compose(node.op, spell(graph, node.a, input_names, column_names, depth - 1),
                   spell(graph, node.b, input_names, column_names, depth - 1) if node.op < OP_COPY else "")

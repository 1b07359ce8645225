"""Reverse-mode differentiation. Derivatives are added to the same graph, so they share the value's subexpressions.

Every product here is MULZ: where one factor of the chain rule is exactly zero, as in a saturated logistic, x^p at
x = 0 or the unused branch of a `where`, the derivative is zero although another factor is infinite.
"""

from libc.math cimport M_2_SQRTPI, M_LN10

from nlp_framework.expressions.graph cimport CONSTANT, GATHER, INPUT, ONE, PER_ROW, SMOOTH, ZERO, Graph, Node
from nlp_framework.linalg.simd cimport *

cdef enum:
    DEEPEST_FACTOR = 2      # products within products that are made anew to save a pass: more could cost more passes


def gradient(Graph graph, int root, int last=2**31 - 1, bint final=False):
    """{input index: node} for the derivatives of `root` that are not identically zero, up to the input `last`.

    A gather counts as the input with its number. Derivatives that are `final` will not be differentiated in turn.
    """
    cdef int k, at, adjoint
    cdef Node node
    found = {}
    graph.traverse([root], SMOOTH)
    if graph.ordered == 0:
        return found
    graph.nodes[root].mark = ONE  # marks hold the adjoints, and ZERO is an empty mark
    try:
        for k in range(graph.ordered - 1, -1, -1):
            at = graph.order[k]
            node = graph.nodes[at]
            adjoint = node.mark
            if adjoint == ZERO:
                continue
            if node.op == INPUT or node.op == GATHER:
                if node.a <= last:
                    found[node.a] = adjoint
            elif node.op == OP_MUL and node.a == node.b:
                accumulate(graph, node.a, times(graph, graph.constant(2), times(graph, adjoint, node.a)))
            else:
                if final and node.op == OP_POW and graph.nodes[node.a].flags & SMOOTH and (
                        graph.nodes[node.a].flags & ~graph.nodes[node.b].flags & PER_ROW):
                    accumulate(graph, node.a, times(graph, adjoint, slope_of_power(graph, at, node)))
                elif graph.nodes[node.a].flags & SMOOTH:
                    accumulate(graph, node.a, through_first(graph, at, node, adjoint))
                if node.op < OP_COPY and graph.nodes[node.b].flags & SMOOTH:
                    accumulate(graph, node.b, through_second(graph, at, node, adjoint))
    finally:
        for k in range(graph.ordered):
            graph.nodes[graph.order[k]].mark = 0
    return found


def count_entries(Graph graph, list roots, long long most_steps):
    """How many derivatives these may have that are not zero, or None if writing them takes more steps than that."""
    cdef long long steps = 0, entries = 0
    cdef int k
    for root in roots:
        graph.traverse([root], SMOOTH)
        for k in range(graph.ordered):
            entries += graph.nodes[graph.order[k]].op >= CONSTANT
        steps += graph.ordered
        if steps + 2 * entries > most_steps:
            return None
    return entries


def weighted_sum(Graph graph, terms):
    """The sum of weight * node over (weight, node) pairs. A zero weight switches its node off."""
    cdef int total = ZERO
    for weight, node in terms:
        total = graph.make(OP_ADD, total, graph.make(OP_MULZ, weight, node))
    return total


cdef int accumulate(Graph graph, int operand, int share) except -1:
    cdef int total = graph.make(OP_ADD, graph.nodes[operand].mark, share)
    graph.nodes[operand].mark = total
    return 0


cdef int times(Graph graph, int a, int b) except -1:
    """a * b, with factors that are the same for every row gathered, so that they cost one pass over the block."""
    if graph.nodes[a].flags & PER_ROW:
        a, b = b, a
    cdef int merged = -1
    if a != ONE and graph.nodes[b].flags & PER_ROW and not graph.nodes[a].flags & PER_ROW:
        if graph.nodes[b].op == OP_NEG:
            return times(graph, graph.make(OP_NEG, a, a), graph.nodes[b].a)
        merged = merge_factor(graph, a, b, DEEPEST_FACTOR)
    return merged if merged >= 0 else graph.make(OP_MULZ, a, b)


cdef int signed_product(Graph graph, int a, int b) except -1:
    """With its sign outside, so that two ways to the same product give the same node."""
    if graph.nodes[b].op == OP_NEG:
        a, b = b, a
    if graph.nodes[a].op == OP_NEG:
        return call(graph, OP_NEG, signed_product(graph, graph.nodes[a].a, b))
    return graph.make(OP_MULZ, a, b)


cdef int merge_factor(Graph graph, int factor, int product, int depth) except -2:
    """The product, with this factor joined to one of its own that is the same for every row. -1 if it has none."""
    cdef Node node = graph.nodes[product]
    cdef int side, inner, other, merged
    if not (node.op == OP_MULZ or node.op == OP_MUL and depth == DEEPEST_FACTOR and graph.nodes[factor].op == CONSTANT):
        return -1
    for side in range(2):
        inner, other = (node.b, node.a) if side else (node.a, node.b)
        if not graph.nodes[inner].flags & PER_ROW:
            return graph.make(OP_MULZ, signed_product(graph, factor, inner), other)
    for side in range(2 if depth and node.op == OP_MULZ else 0):
        inner, other = (node.b, node.a) if side else (node.a, node.b)
        merged = merge_factor(graph, factor, inner, depth - 1)
        if merged >= 0:
            return graph.make(OP_MULZ, merged, other)
    return -1


cdef inline int call(Graph graph, int op, int a) except -1:
    return graph.make(op, a, a)


cdef inline int negative(Graph graph, int a) except -1:
    return times(graph, graph.constant(-1), a)


cdef inline int reciprocal(Graph graph, int a) except -1:
    return graph.make(OP_DIV, ONE, a)


cdef inline int square(Graph graph, int a) except -1:
    return graph.make(OP_MUL, a, a)


cdef int through_first(Graph graph, int value, Node node, int adjoint) except -1:
    """The adjoint times the partial derivative with respect to the first operand."""
    cdef int op = node.op, a = node.a, b = node.b, partial
    if op == OP_ADD or op == OP_SUB or op == OP_MOD:
        return adjoint
    if op == OP_NEG:
        return negative(graph, adjoint)
    if op == OP_MUL or op == OP_MULZ:
        partial = b
    elif op == OP_DIV:
        partial = reciprocal(graph, b)
    elif op == OP_POW:
        partial = times(graph, b, graph.make(OP_POW, a, graph.make(OP_SUB, b, ONE)))
    elif op == OP_ATAN2:
        partial = graph.make(OP_DIV, b, graph.make(OP_ADD, square(graph, a), square(graph, b)))
    elif op == OP_MIN:
        partial = graph.make(OP_LE, a, b)
    elif op == OP_MAX:
        partial = graph.make(OP_LE, b, a)
    else:
        partial = slope(graph, op, a, value)
    return times(graph, adjoint, partial)


cdef int slope_of_power(Graph graph, int value, Node node) except -1:
    """b a^(b - 1) without a second power in each row: b a^b / a, and one number for all the rows where a is 0.

    Where a^b underflows to 0, so does this slope.
    """
    cdef int at_zero = graph.make(OP_POW, ZERO, graph.make(OP_SUB, node.b, ONE))
    at_zero = graph.make(OP_MULZ, graph.make(OP_EQ, node.a, ZERO), at_zero)
    return times(graph, node.b, graph.make(OP_ADD, graph.make(OP_MULZ, value, reciprocal(graph, node.a)), at_zero))


cdef int through_second(Graph graph, int value, Node node, int adjoint) except -1:
    cdef int op = node.op, a = node.a, b = node.b, partial
    if op == OP_ADD:
        return adjoint
    if op == OP_SUB:
        return negative(graph, adjoint)
    if op == OP_DIV:
        if not graph.nodes[b].flags & PER_ROW:
            return times(graph, negative(graph, reciprocal(graph, b)), times(graph, adjoint, value))
        return negative(graph, times(graph, times(graph, adjoint, reciprocal(graph, b)), value))
    if op == OP_MUL or op == OP_MULZ:
        partial = a
    elif op == OP_POW:
        partial = times(graph, value, call(graph, OP_LOG, a))
    elif op == OP_MOD:
        # Minus the integer quotient. Written this way its own derivative cancels to zero.
        partial = graph.make(OP_DIV, graph.make(OP_SUB, value, a), b)
    elif op == OP_ATAN2:
        partial = graph.make(OP_DIV, call(graph, OP_NEG, a), graph.make(OP_ADD, square(graph, a), square(graph, b)))
    elif op == OP_MIN:
        partial = graph.make(OP_LT, b, a)
    else:
        partial = graph.make(OP_LT, a, b)
    return times(graph, adjoint, partial)


cdef int slope(Graph graph, int op, int a, int value) except -1:
    """The derivative of a function of one argument."""
    cdef int inner
    if op == OP_EXP:
        return value
    if op == OP_EXPM1:
        return call(graph, OP_EXP, a)
    if op == OP_LOG:
        return reciprocal(graph, a)
    if op == OP_LOG10:
        return graph.make(OP_DIV, graph.constant(1 / M_LN10), a)
    if op == OP_LOG1P:
        return reciprocal(graph, graph.make(OP_ADD, ONE, a))
    if op == OP_SQRT:
        return graph.make(OP_DIV, graph.constant(0.5), value)
    if op == OP_ABS:
        # The slope from the right at zero: with slope zero there, a start at zero could never move.
        return graph.make(OP_SUB, graph.make(OP_LE, ZERO, a), graph.make(OP_LT, a, ZERO))
    if op == OP_SIN:
        return call(graph, OP_COS, a)
    if op == OP_COS:
        return call(graph, OP_NEG, call(graph, OP_SIN, a))
    if op == OP_TAN:
        return graph.make(OP_ADD, ONE, square(graph, value))
    if op == OP_ASIN or op == OP_ACOS:
        inner = graph.make(OP_MUL, graph.make(OP_SUB, ONE, a), graph.make(OP_ADD, ONE, a))
        return graph.make(OP_DIV, graph.constant(1 if op == OP_ASIN else -1), call(graph, OP_SQRT, inner))
    if op == OP_ATAN:
        return reciprocal(graph, graph.make(OP_ADD, ONE, square(graph, a)))
    if op == OP_SINH:
        return call(graph, OP_COSH, a)
    if op == OP_COSH:
        return call(graph, OP_SINH, a)
    if op == OP_TANH:
        return square(graph, reciprocal(graph, call(graph, OP_COSH, a)))  # 1 - tanh^2 would cancel
    inner = call(graph, OP_EXP, call(graph, OP_NEG, square(graph, a)))
    return graph.make(OP_MUL, graph.constant(M_2_SQRTPI if op == OP_ERF else -M_2_SQRTPI), inner)

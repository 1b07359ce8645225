"""The expression graph. Equal subexpressions are one node, and a node's operands always come before it."""

from libc.math cimport fabs, floor
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from nlp_framework.linalg.simd cimport *

from nlp_framework import limits
from nlp_framework.expressions.syntax import ExpressionError

OPERATIONS = {
    "+": OP_ADD, "-": OP_SUB, "*": OP_MUL, "/": OP_DIV, "%": OP_MOD, "^": OP_POW, "<": OP_LT, "<=": OP_LE,
    "==": OP_EQ, "!=": OP_NE, "atan2": OP_ATAN2, "min": OP_MIN, "max": OP_MAX,
}
FUNCTIONS = {
    "exp": OP_EXP, "expm1": OP_EXPM1, "log": OP_LOG, "ln": OP_LOG, "log10": OP_LOG10, "log1p": OP_LOG1P,
    "sqrt": OP_SQRT, "sin": OP_SIN, "cos": OP_COS, "tan": OP_TAN, "asin": OP_ASIN, "acos": OP_ACOS, "atan": OP_ATAN,
    "sinh": OP_SINH, "cosh": OP_COSH, "tanh": OP_TANH, "erf": OP_ERF, "erfc": OP_ERFC, "abs": OP_ABS, "sign": OP_SIGN,
}


cdef inline uint64_t bits_of(double value) noexcept:
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef inline uint64_t digest(int op, int a, int b, double value) noexcept:
    cdef uint64_t h = bits_of(value) ^ (<uint64_t>op << 56) ^ (<uint64_t>a << 28) ^ <uint64_t>b
    h = (h ^ (h >> 32)) * 0x9E3779B97F4A7C15ULL
    h = (h ^ (h >> 29)) * 0xBF58476D1CE4E5B9ULL
    return h >> 32


cdef class Graph:
    def __cinit__(self):
        self.constant(0)
        self.constant(1)

    def __dealloc__(self):
        free(self.nodes)
        free(self.table)
        free(self.order)

    cdef int reserve(self) except -1:
        cdef int capacity = max(256, 2 * self.capacity), i
        cdef uint64_t slot
        cdef Node* nodes = <Node*>realloc(self.nodes, capacity * sizeof(Node))
        if nodes != NULL:
            self.nodes = nodes
        cdef int* order = <int*>realloc(self.order, capacity * sizeof(int))
        if order != NULL:
            self.order = order
        cdef int* table = <int*>calloc(2 * capacity, sizeof(int))
        if nodes == NULL or order == NULL or table == NULL:
            free(table)
            raise MemoryError()
        free(self.table)
        self.table, self.capacity = table, capacity
        for i in range(self.size):
            slot = digest(nodes[i].op, nodes[i].a, nodes[i].b, nodes[i].value)
            while table[slot & (2 * capacity - 1)]:
                slot += 1
            table[slot & (2 * capacity - 1)] = i + 1
        return 0

    cdef int intern(self, int op, int a, int b, double value, int flags) except -1:
        if self.size == self.capacity:
            self.reserve()
        cdef uint64_t mask = 2 * self.capacity - 1, slot = digest(op, a, b, value) & mask
        cdef Node* node
        while self.table[slot]:
            node = self.nodes + self.table[slot] - 1
            if node.op == op and node.a == a and node.b == b and bits_of(node.value) == bits_of(value):
                return self.table[slot] - 1
            slot = (slot + 1) & mask
        if self.size % 256 == 0 and self.size + 256 > limits.GRAPH_NODES:
            raise ExpressionError(f"the formulas expand to more than the limit of {limits.GRAPH_NODES:,} operations")
        self.nodes[self.size] = Node(op, flags, a, b, 0, value)
        self.size += 1
        self.table[slot] = self.size
        return self.size - 1

    cpdef int constant(self, double value) except -1:
        return self.intern(CONSTANT, 0, 0, 0.0 if value == 0 else value, 0)

    def input(self, int index, bint is_free=True):
        """The input at `index`. Derivatives are taken with respect to the free ones."""
        return self.intern(INPUT, index, 0, 0, VARIES | SMOOTH if is_free else VARIES)

    def column(self, int index):
        return self.intern(COLUMN, index, 0, 0, PER_ROW)

    def gather(self, int index, bint is_free=True):
        """The parameters in the column of indices with this number. It is free if any of them is."""
        return self.intern(GATHER, index, is_free, 0, VARIES | PER_ROW | (SMOOTH if is_free else 0))

    def total(self, int index, bint is_linear, bint per_row):
        return self.intern(TOTAL, index, 0, 0, VARIES | SMOOTH | SUMMED | (0 if is_linear else NONLINEAR)
                           | (PER_ROW if per_row else 0))

    def apply(self, str name, int a, int b=-1):
        """The node for an operator or a function, by its name in formulas."""
        return self.make(FUNCTIONS[name], a, a) if b < 0 else self.make(OPERATIONS[name], a, b)

    cpdef int where(self, int condition, int yes, int no) except -1:
        """`condition` is 0 or 1. MULZ keeps an undefined value in the other branch out of the result."""
        return self.make(OP_ADD, self.make(OP_MULZ, condition, yes),
                         self.make(OP_MULZ, self.make(OP_SUB, ONE, condition), no))

    def value(self, int node):
        """The node's value if it is a constant, else None."""
        return self.nodes[node].value if self.nodes[node].op == CONSTANT else None

    def varies(self, int node):
        return bool(self.nodes[node].flags & VARIES)

    def per_row(self, int node):
        return bool(self.nodes[node].flags & PER_ROW)

    def summed(self, int node):
        return bool(self.nodes[node].flags & SUMMED)

    def is_linear(self, int node):
        return not self.nodes[node].flags & NONLINEAR

    def switches(self, roots):
        """The nodes under these that pick a branch by the parameters."""
        cdef int k
        self.traverse(roots, 0)
        return [self.order[k] for k in range(self.ordered) if is_switch(self.nodes, self.nodes + self.order[k])]

    def linear_form(self, int root):
        """({input: coefficient}, constant) if the node is affine in the inputs, else None."""
        cdef Node* node
        cdef double weight, constant = 0
        if self.nodes[root].flags & (NONLINEAR | PER_ROW):
            return None
        self.traverse([root], 0)
        weights, coefficients = {root: 1.0}, {}
        for k in range(self.ordered - 1, -1, -1):
            node = self.nodes + self.order[k]
            weight = weights.get(self.order[k], 0.0)
            if weight == 0:
                continue
            if node.op == CONSTANT:
                constant += weight * node.value
            elif node.op == INPUT:
                coefficients[node.a] = weight
            else:
                if node.op == OP_ADD or node.op == OP_SUB:
                    shares = (node.a, weight), (node.b, weight if node.op == OP_ADD else -weight)
                elif node.op == OP_NEG:
                    shares = ((node.a, -weight),)
                elif node.op == OP_DIV:
                    shares = ((node.a, weight / self.nodes[node.b].value),)
                elif self.nodes[node.a].op == CONSTANT:
                    shares = ((node.b, weight * self.nodes[node.a].value),)
                else:
                    shares = ((node.a, weight * self.nodes[node.b].value),)
                for operand, share in shares:
                    weights[operand] = weights.get(operand, 0.0) + share
        return coefficients, constant

    @property
    def visited(self):
        """How many nodes the last traversal took in."""
        return self.ordered

    def program(self, roots):
        """(node, operation, first operand, second) for all that these need, in order. A leaf gives its content."""
        names = {op: name for name, op in [*FUNCTIONS.items(), *OPERATIONS.items()] if name != "ln"}
        names |= {OP_MULZ: "*", OP_NEG: "negate", CONSTANT: "constant", INPUT: "input", COLUMN: "column"}
        names[GATHER] = "gather"
        self.traverse(roots, 0)
        return [(k, names[self.nodes[k].op], self.nodes[k].value if self.nodes[k].op == CONSTANT else self.nodes[k].a,
                 self.nodes[k].b) for k in [self.order[i] for i in range(self.ordered)]]

    def leaves(self, roots):
        """The indices of the inputs and of the columns that these nodes use."""
        self.traverse(roots, 0)
        used = [self.order[k] for k in range(self.ordered)]
        return ({self.nodes[k].a for k in used if self.nodes[k].op == INPUT},
                {self.nodes[k].a for k in used if self.nodes[k].op == COLUMN})

    cdef int make(self, int op, int a, int b) except -1:
        """The node for one operation. A function of one argument has b == a."""
        cdef int left = self.nodes[a].flags, right = self.nodes[b].flags, flags = left | right
        if flags == 0:
            return self.constant(apply_op(op, self.nodes[a].value, self.nodes[b].value))
        cdef int simpler = self.simplify(op, a, b)
        if simpler >= 0:
            return simpler
        if a > b and (op == OP_ADD or op == OP_MUL or op == OP_MULZ):
            a, b = b, a
        if OP_LT <= op <= OP_NE or op == OP_SIGN:
            flags &= ~SMOOTH
        if not (op == OP_ADD or op == OP_SUB or op == OP_NEG or op == OP_MUL and not left & right & VARIES
                or op == OP_DIV and not right & VARIES):
            flags |= NONLINEAR
        return self.intern(op, a, b, 0, flags)

    cdef int simplify(self, int op, int a, int b) except -2:
        """An equal but cheaper node, or -1."""
        cdef Node left = self.nodes[a], right = self.nodes[b]
        cdef double p = right.value
        if op == OP_ADD:
            if a == ZERO or b == ZERO:
                return a + b
            if right.op == OP_NEG:
                return self.make(OP_SUB, a, right.a)
            if left.op == OP_NEG:
                return self.make(OP_SUB, b, left.a)
        elif op == OP_SUB:
            if b == ZERO:
                return a
            if a == ZERO:
                return self.make(OP_NEG, b, b)
            if right.op == OP_NEG:
                return self.make(OP_ADD, a, right.a)
        elif op == OP_MUL or op == OP_MULZ:
            if right.op == CONSTANT:
                a, b, left, right = b, a, right, left
            if left.op == CONSTANT:
                if a == ZERO or a == ONE:
                    return ZERO if a == ZERO else b
                if left.value == -1:
                    return self.make(OP_NEG, b, b)
                if op == OP_MULZ and fabs(left.value) < 1e300:
                    return self.make(OP_MUL, a, b)
        elif op == OP_DIV:
            if b == ONE:
                return a
            if left.op == OP_NEG and left.flags & PER_ROW and not right.flags & PER_ROW:
                return self.make(OP_DIV, left.a, self.make(OP_NEG, b, b))
        elif op == OP_NEG and left.op == OP_NEG:
            return left.a
        elif op == OP_POW and right.op == CONSTANT:
            if left.op == OP_ABS and p >= 2 and p % 2 == 0:
                return self.make(OP_POW, left.a, b)
            if left.op == OP_ABS and p >= 2:
                a = self.intern(OP_ABS, left.a, left.a, WITHOUT_KINK, left.flags)
                return self.intern(OP_POW, a, b, 0, left.flags)
            if p == 0.5:
                return self.make(OP_SQRT, a, a)
            if p == -0.5:
                return self.make(OP_DIV, ONE, self.make(OP_SQRT, a, a))
            if p == floor(p) and fabs(p) <= 16:
                if p < 0:
                    return self.make(OP_DIV, ONE, self.integer_power(a, <int>-p))
                return self.integer_power(a, <int>p)
        return -1

    cdef int integer_power(self, int base, int exponent) except -1:
        if exponent <= 1:
            return base if exponent else ONE
        cdef int half = self.integer_power(base, exponent // 2)
        cdef int square = self.make(OP_MUL, half, half)
        return self.make(OP_MUL, square, base) if exponent % 2 else square

    cdef int traverse(self, object roots, int required) except -1:
        """Fill `order` with the nodes under `roots` that have the `required` flags, operands first."""
        # While a node is open its mark holds its parent, so the depth of a long sum needs no stack.
        cdef int at, operand, k
        cdef Node* nodes = self.nodes
        self.ordered = 0
        for root in roots:
            at = root
            if nodes[at].mark or nodes[at].flags & required != required:
                continue
            nodes[at].mark = -1
            while at >= 0:
                operand = -1
                if nodes[at].op < CONSTANT:
                    if not nodes[nodes[at].a].mark and nodes[nodes[at].a].flags & required == required:
                        operand = nodes[at].a
                    elif not nodes[nodes[at].b].mark and nodes[nodes[at].b].flags & required == required:
                        operand = nodes[at].b
                if operand >= 0:
                    nodes[operand].mark = at
                    at = operand
                else:
                    self.order[self.ordered] = at
                    self.ordered += 1
                    at = nodes[at].mark
        for k in range(self.ordered):
            nodes[self.order[k]].mark = 0
        return 0

    def copy(self):
        """An independent graph with the same nodes, to which derivatives can be added and then thrown away."""
        cdef Graph other = Graph()
        cdef int k
        for k in range(self.size):
            other.intern(self.nodes[k].op, self.nodes[k].a, self.nodes[k].b, self.nodes[k].value, self.nodes[k].flags)
        return other

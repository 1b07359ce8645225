from nlp_framework.linalg.simd cimport OP_ABS, OP_LE, OP_LT, OP_MAX, OP_MIN, OP_SIGN


cdef enum:
    # Leaves. The operations are in linalg/kernels.h.
    CONSTANT = 64
    INPUT = 65
    COLUMN = 66
    GATHER = 67         # in each row, the parameter that a column of indices names
    TOTAL = 68          # a long sum, whose terms are kept outside the graph

cdef enum:
    ZERO = 0
    ONE = 1

cdef enum:
    # What a node depends on.
    VARIES = 1          # an input
    PER_ROW = 2         # a column of data
    SMOOTH = 4          # a free parameter, through operations that have a derivative
    NONLINEAR = 8       # an input, other than linearly
    SUMMED = 16         # a TOTAL

ctypedef struct Node:
    short op
    short flags
    int a               # for a leaf, its index
    int b
    int mark            # scratch for traversals
    double value


cdef class Graph:
    cdef Node* nodes
    cdef int* table
    cdef int* order
    cdef int capacity, ordered
    cdef readonly int size

    cdef int intern(self, int op, int a, int b, double value, int flags) except -1
    cdef int reserve(self) except -1
    cdef int make(self, int op, int a, int b) except -1
    cdef int simplify(self, int op, int a, int b) except -2
    cdef int integer_power(self, int base, int exponent) except -1
    cdef int traverse(self, object roots, int required) except -1
    cpdef int constant(self, double value) except -1
    cpdef int where(self, int condition, int yes, int no) except -1


cdef enum:
    WITHOUT_KINK = 1    # the `value` of an abs that is only ever raised to a power of 2 or more


cdef inline bint is_switch(const Node* nodes, const Node* node) noexcept:
    """Whether the node picks a branch by the parameters, as abs, min, max and the comparisons in where do."""
    return (node.op in (OP_ABS, OP_SIGN, OP_MIN, OP_MAX, OP_LT, OP_LE) and node.value != WITHOUT_KINK
            and (nodes[node.a].flags | nodes[node.b].flags) & SMOOTH)

"""Lowering: a syntax tree, and the names that it may use, become nodes of the graph.

Loops are unrolled here. A long one is first offered to the `roller`, if there is one.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, M_PI, fabs, floor

from nlp_framework.expressions.graph cimport CONSTANT, ONE, SUMMED, ZERO, Graph
from nlp_framework.linalg.simd cimport *

from unicodedata import normalize

from nlp_framework import limits
from nlp_framework.errors import suggestion
from nlp_framework.expressions.graph import FUNCTIONS, OPERATIONS
from nlp_framework.expressions.lists import LongList
from nlp_framework.expressions.syntax import ExpressionError

cdef dict functions = FUNCTIONS
cdef dict operations = OPERATIONS
cdef int deepest = limits.EXPRESSION_DEPTH
FUNCTION_NAMES = (*FUNCTIONS, "atan2", "min", "max", "sum", "prod", "where")


cdef str canonical(str name):
    """One spelling for letters that look the same: an accent typed apart, or the micro sign for mu."""
    return normalize("NFC", name).replace("\u00b5", "\u03bc")


cdef class Scope:
    """Names bound to a node, to a list of such values or a LongList (indexed from 1), or to a dict from index tuples
    to nodes.

    `resolve(name)` is asked for any other name, and returns such a value or None. `hints()` lists what it knows.
    """

    cdef readonly Graph graph
    cdef readonly dict names
    cdef public object resolve, hints
    cdef readonly object roller
    cdef long long least    # the passes that make a loop long
    cdef bint unrolling     # within a long loop that is being unrolled, so that each pass must be cheap
    cdef dict indices       # the loop variables in force
    cdef dict sums          # results of sums that used none of the loop variables round them
    cdef dict spellings     # the names that are not ASCII, by their canonical spelling
    cdef dict others        # what this formula has found outside `names`: a search is slow, and loops repeat it
    cdef int outermost      # the depth of the outermost loop variable read so far
    cdef long long steps, most_steps, next_poll

    def __cinit__(self, Graph graph):
        self.graph, self.names, self.indices, self.sums = graph, {}, {}, {}
        self.spellings, self.others = {}, {}
        self.most_steps, self.least = limits.LOOP_STEPS, LLONG_MAX

    def roll_with(self, roller, long long least):
        """From now on, offer it the loops with at least so many passes."""
        self.roller, self.least = roller, least

    def bind(self, str name, value):
        self.names[name] = value
        if not name.isascii():
            self.spellings[canonical(name)] = name

    cpdef int spend(self, long long steps) except -1:
        """Charge work to the problem's one budget, before it is done. A step is the lowering of one operand."""
        self.steps += steps
        if self.steps > self.next_poll:
            PyErr_CheckSignals()
            self.foresee(0)
            self.next_poll = min(self.steps + 0xFFFF, self.most_steps)
        return 0

    def lower(self, tuple tree):
        """The node for an expression."""
        self.begin()
        return self.node(tree)

    def number(self, tuple tree):
        """The value of an expression that uses neither parameters nor data."""
        value = self.graph.value(self.lower(tree))
        if value is None:
            raise ExpressionError("only numbers and constants can be used here")
        return value

    def each(self, tuple tree, visit):
        """Call visit(body, indices) for each pass of the tree's loops, or once with no indices if it has none."""
        self.begin()
        if tree[0] == "for":
            self.loop(tree[2], 0, tree[1], None, visit)
        else:
            visit(tree, {})

    def long_rows(self, tuple tree):
        """The roller's rows for the tree's loops, or None if it has no long ones."""
        self.begin()
        return self.rows_of(tree[2]) if tree[0] == "for" else None

    def over(self, list variables, passes, tuple body, visit=None):
        """The body's node for each row of `passes`, which holds the variables' values; or else visit it as `each` does.

        No other loop variable is in force.
        """
        cdef list terms = []
        cdef int depth
        saved = self.indices, self.outermost, self.unrolling
        self.unrolling |= len(passes) >= self.least
        try:
            for k, row in enumerate(passes):
                self.foresee(2.0 * len(passes) if k == 1 else 0)    # a fault in the first pass says more
                self.spend(1)
                self.indices = {}
                for depth, value in enumerate(row.tolist()):
                    self.indices[variables[depth]] = (self.graph.constant(value), depth)
                self.loop((), 0, body, terms, visit)
        finally:
            self.indices, self.outermost, self.unrolling = saved
        return terms

    def find(self, str name):
        """What a name is bound to."""
        return self.lookup(name)

    def inner(self, tuple tree):
        """Like `lower`, from inside `each`."""
        return self.node(tree)

    def subscripts(self, tuple trees):
        return tuple([self.integer(tree, "an index") for tree in trees])

    def series(self, tuple tree, str variable, int size):
        """The values of a formula in the constants, for `variable` from 1 to `size`."""
        cdef list terms = []
        self.begin()
        self.loop(((variable, ("number", 1.0), ("number", <double>size), None),), 0, tree, terms, None)
        values = [self.graph.value(term) for term in terms]
        if None in values:
            raise ExpressionError("only numbers, constants and i can be used here")
        return values

    def total(self, list terms):
        return self.combine(OP_ADD, terms, 0, len(terms))

    cdef object rows_of(self, tuple loops):
        cdef long long first
        if self.roller is None or self.unrolling or loops[0][0] in self.indices:
            return None
        if len(loops) == 1:
            first = self.integer(loops[0][1], "the start of a range")
            if self.integer(loops[0][2], "the end of a range") - first + 1 < self.least:
                return None
        return self.roller.rows_of(loops, {name: self.graph.value(bound[0]) for name, bound in self.indices.items()})

    cdef int plain(self, int node) except -1:
        """Many passes that share a long sum share its unrolled nodes, where each would have to copy its blocks."""
        return self.roller.unrolled(node) if self.unrolling and self.graph.nodes[node].flags & SUMMED else node

    cpdef int begin(self) except -1:
        self.sums.clear()
        self.others.clear()
        return 0

    cdef int node(self, tuple tree) except -1:
        cdef Graph graph = self.graph
        cdef str kind = tree[0]
        cdef int left, right, truth
        cdef tuple link
        self.spend(1)
        if kind == "name":
            return self.scalar(tree[1], self.lookup(tree[1]))
        if kind == "number":
            return graph.constant(tree[1])
        if kind == "chain":
            left = self.node(tree[1])
            for link in <tuple>tree[2]:
                left = graph.make(operations[link[0]], left, self.node(link[1]))
            return left
        if kind == "index":
            return self.element(tree[1], tree[2])
        if kind == "power":
            left = self.node(tree[1])
            return graph.make(OP_POW, left, self.node(tree[2]))
        if kind == "negate":
            left = self.node(tree[1])
            return graph.make(OP_NEG, left, left)
        if kind == "call":
            return self.call(tree[1], tree[2])
        if kind == "compare":
            left, truth = self.node(tree[1]), ONE
            for operator, operand in tree[2]:
                right = self.node(operand)
                if operator[0] == ">":
                    truth = graph.make(OP_MUL, truth, graph.make(OP_LT if operator == ">" else OP_LE, right, left))
                else:
                    truth = graph.make(OP_MUL, truth, graph.make(operations[operator], left, right))
                left = right
            return truth
        if kind == "not":
            return graph.make(OP_SUB, ONE, self.condition(tree[1]))
        if kind == "for":
            raise ExpressionError("'for' needs sum(...), prod(...), min(...) or max(...) round it here")
        truth = ONE if kind == "and" else ZERO
        for operand in tree[1]:
            if truth == (ZERO if kind == "and" else ONE):
                break
            right = self.condition(operand)
            if kind == "and":
                truth = graph.make(OP_MUL, truth, right)
            else:
                truth = right if right == ONE else graph.make(OP_MAX, truth, right)
        return truth

    cdef int foresee(self, double ahead) except -1:
        if self.steps + ahead > self.most_steps:
            raise ExpressionError(f"the problem takes more than the limit of {self.most_steps:,} steps to write out")
        return 0

    cdef int condition(self, tuple tree) except -1:
        cdef int value = self.node(tree)
        return value if tree[0] in ("compare", "and", "or", "not") else self.graph.make(OP_NE, value, ZERO)

    cdef object lookup(self, str name):
        found = self.indices.get(name)
        if found is not None:
            self.outermost = min(self.outermost, <int>(<tuple>found)[1])
            return (<tuple>found)[0]
        found = self.names.get(name)
        if found is None:
            found = self.others.get(name)
        if found is None:
            found = self.others[name] = self.search(name)
        return found

    cdef object search(self, str name):
        found = None
        if self.resolve is not None:
            found = self.resolve(name)
        if found is None and self.spellings:
            found = self.names.get(self.spellings.get(canonical(name)))
        if found is not None:
            return found
        if name == "pi" or name == "π":
            return self.graph.constant(M_PI)
        if name == "inf":
            return self.graph.constant(INFINITY)
        if name in FUNCTION_NAMES:
            raise ExpressionError(f"'{name}' is a function: write {name}(...)")
        known = [*self.names, *self.indices, *(self.hints() if self.hints is not None else ())]
        hint = " Write a power with ^." if name[-1] in "²³" else suggestion(name, [*known, "pi"])
        if not hint and 0 < len(known) <= 20:
            hint = f" The known names are {', '.join(known)}."
        raise ExpressionError(f"unknown name '{name[:60]}'.{hint}")

    cdef int scalar(self, str name, object value) except -1:
        if type(value) is not int:
            raise ExpressionError(f"'{name}' has several elements and needs an index, as in {name}[1]")
        return self.plain(value)

    cdef long long integer(self, tuple tree, str role) except? -1:
        cdef int at = self.node(tree)
        cdef double value = self.graph.nodes[at].value
        if self.graph.nodes[at].op != CONSTANT:
            raise ExpressionError(f"{role} cannot depend on parameters or data")
        if value != floor(value) or fabs(value) > 1e15:
            raise ExpressionError(f"{role} must be a whole number, not {value:g}")
        return <long long>value

    cdef int element(self, str name, tuple subscripts) except -1:
        cdef long long index
        value = self.lookup(name)
        if type(value) is dict:
            key = self.subscripts(subscripts)
            found = value.get(key)
            if found is None and self.roller is not None:
                found = self.roller.element(value, key)
            if found is None:
                raise ExpressionError(f"{name}{list(key)} is not defined")
            return self.plain(found)
        for subscript in subscripts:
            if type(value) is not list and not isinstance(value, LongList):
                raise ExpressionError(f"'{name}' does not take {len(subscripts)} "
                                      f"{'index' if len(subscripts) == 1 else 'indices'}")
            index = self.integer(subscript, "an index")
            if not 1 <= index <= len(value):
                raise ExpressionError(f"{name}[{index}] is out of range: indices run from 1 to {len(value)}")
            value = value[index - 1]
        return self.scalar(name, value)

    cdef int call(self, str name, tuple arguments) except -1:
        cdef int first
        op = functions.get(name)
        cdef int needed = 1 if op is not None else 2 if name == "atan2" else 3 if name == "where" else 0
        if needed and len(arguments) != needed:
            raise ExpressionError(f"{name}() takes {needed} argument{'s' if needed > 1 else ''}, not {len(arguments)}")
        if needed == 1:
            first = self.node(arguments[0])
            return self.graph.make(op, first, first)
        if needed == 2:
            first = self.node(arguments[0])
            return self.graph.make(OP_ATAN2, first, self.node(arguments[1]))
        if needed == 3:
            first = self.condition(arguments[0])
            if first == ONE or first == ZERO:
                return self.node(arguments[1 if first == ONE else 2])
            return self.graph.where(first, self.node(arguments[1]), self.node(arguments[2]))
        if name in ("sum", "prod", "min", "max"):
            return self.reduction(name, arguments)
        hint = " A product needs *." if name in self.names else suggestion(name, FUNCTION_NAMES)
        raise ExpressionError(f"unknown function '{name[:60]}'.{hint}")

    cdef int reduction(self, str name, tuple arguments) except -1:
        known = self.sums.get(id(arguments))
        if known is not None:
            return self.plain(known)
        cdef int outer = self.outermost, depth = len(self.indices), total
        cdef list terms = []
        self.outermost = depth
        for argument in arguments:
            if argument[0] == "name" and isinstance(vector := self.lookup(argument[1]), LongList):
                argument = vector.as_loop(argument[1])
            if argument[0] == "for" and name == "sum" and (rows := self.rows_of(argument[2])) is not None:
                for variable in self.roller.names_in(argument) & self.indices.keys():
                    self.lookup(variable)
                terms.append(self.roller.total(rows, argument[1]))
            elif argument[0] == "for":
                self.loop(argument[2], 0, argument[1], terms, None)
            elif argument[0] == "name" and type(vector := self.lookup(argument[1])) is list:
                self.spend(len(vector))
                terms.extend([self.scalar(argument[1], item) for item in vector])
            else:
                terms.append(self.node(argument))
        if not terms and name in ("min", "max"):
            raise ExpressionError(f"{name}() of an empty range has no value")
        cdef int op = OP_ADD if name == "sum" else OP_MUL if name == "prod" else operations[name]
        total = self.combine(op, terms, 0, len(terms)) if terms else ZERO if name == "sum" else ONE
        if self.outermost >= depth:
            self.sums[id(arguments)] = total
        self.outermost = min(outer, self.outermost)
        return total

    cdef int combine(self, int op, list terms, Py_ssize_t first, Py_ssize_t end) except -1:
        """Pairwise, so that rounding grows with the logarithm of the count and not with the count."""
        if end - first == 1:
            return terms[first]
        cdef Py_ssize_t half = 1
        while 2 * half < end - first:
            half *= 2
        cdef int left = self.combine(op, terms, first, first + half)
        return self.graph.make(op, left, self.combine(op, terms, first + half, end))

    cdef int loop(self, tuple loops, int level, tuple body, list terms, object visit) except -1:
        cdef long long index, first, last
        cdef int keep, depth = len(self.indices)
        if level == len(loops):
            if visit is None:
                terms.append(self.node(body))
            else:
                self.spend(6 + 2 * depth)
                visit(body, {name: int(self.graph.value(bound[0])) for name, bound in self.indices.items()})
            return 0
        variable, low, high, wanted = loops[level]
        if variable in self.indices:
            raise ExpressionError(f"the index '{variable}' is already in use by an outer loop")
        if depth >= deepest:
            raise ExpressionError(f"the loops are nested deeper than the limit of {deepest} levels")
        first, last = self.integer(low, "the start of a range"), self.integer(high, "the end of a range")
        self.foresee(2.0 * (last - first))
        cdef bint was_unrolling = self.unrolling
        self.unrolling |= last - first + 1 >= self.least
        try:
            for index in range(first, last + 1):
                self.spend(1)
                self.indices[variable] = (self.graph.constant(index), depth)
                keep = ONE if wanted is None else self.condition(wanted)
                if keep == ONE:
                    self.loop(loops, level + 1, body, terms, visit)
                elif keep != ZERO:
                    raise ExpressionError("the condition of a loop cannot depend on parameters or data; use where()")
        finally:
            self.indices.pop(variable, None)
            self.unrolling = was_unrolling
        return 0

"""Lowering over the rows of a long loop: what scope.pyx does for one pass, done for all of them at once.

Nothing here words a fault. The rows that have one are refused, and so are unrolled by the scope, which does.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from nlp_framework import limits
from nlp_framework.expressions.blocks import Terms
from nlp_framework.expressions.columns import positions
from nlp_framework.expressions.elements import Elements
from nlp_framework.expressions.frame import MOST_ARRAYS, MOST_SHARED_STEPS, Frame, Value, is_node
from nlp_framework.expressions.graph import FUNCTIONS, Graph
from nlp_framework.expressions.lists import Vector
from nlp_framework.expressions.rows import Budget, Rows, TooLarge, is_whole
from nlp_framework.expressions.scope import Scope
from nlp_framework.expressions.syntax import ExpressionError, Tree
from nlp_framework.expressions.template import Template, peel

_OVERHEAD = 2000  # of an operation on arrays, in rows
_MOST_OPERANDS = 50_000  # in one pass: short loops multiply, and an operand costs 20 times what it does unrolled
_REDUCTIONS = {"sum": "+", "prod": "*", "min": "min", "max": "max"}


class NotLinear(Exception):
    """A row is no linear function of a long sum, so its terms cannot be added into it."""


class Host(Protocol):
    """What a pass asks of the roller."""

    graph: Graph
    scope: Scope
    budget: Budget
    free: np.ndarray
    totals: list[Terms]

    def names_in(self, tree: Tree) -> set[str]: ...
    def alone(self, name: str, argument: Tree) -> Tree: ...
    def table(self, value: Any) -> np.ndarray | Vector | None: ...
    def elements(self, singles: dict[tuple[int, ...], int]) -> Elements: ...
    def expand(self, loops: tuple[Any, ...], outer: Rows) -> Rows | None: ...
    def terms(self, rows: Rows, body: Tree) -> Terms: ...
    def leaf(self, terms: Terms, per_row: bool) -> int: ...


class RowScope(Frame):
    """An inner sum of up to `short` terms is unrolled in the row's formula. A longer one gets rows of its own."""

    def __init__(self, host: Host, rows: Rows, short: int) -> None:
        super().__init__(host.graph, host.free, rows.size)
        self.host, self.variables, self.short = host, dict(rows.variables), short
        self._operands = 0

    def lower(self, tree: Tree) -> Value:
        self._spend()
        kind = tree[0]
        if kind == "number":
            return tree[1]
        if kind == "name":
            return self.variables[tree[1]] if tree[1] in self.variables else self._scalar(self._find(tree[1]))
        if kind == "chain":
            left = self.lower(tree[1])
            for operator, operand in tree[2]:
                left = self.apply(operator, left, self.lower(operand))
            return left
        if kind == "index":
            return self._element(tree[1], tree[2])
        if kind == "power":
            return self.apply("^", self.lower(tree[1]), self.lower(tree[2]))
        if kind == "negate":
            return self.apply("-", 0.0, self.lower(tree[1]))
        if kind == "call":
            return self._call(tree[1], tree[2])
        if kind == "compare":
            return self._compare(tree[1], tree[2])
        if kind == "not":
            return self.apply("-", 1.0, self._condition(tree[1]))
        if kind == "for":
            raise self.give_up()
        return self._connect(kind, tree[1])

    def terms_of(self, value: Value) -> Terms:
        """The value in each row that is left, as functions numbered from 0."""
        if not is_node(value) or not self.graph.summed(value):
            return Terms([self.block_of(value)])
        rest, weights = peel(self.graph, value, MOST_SHARED_STEPS, _not_linear)
        found = Terms([self.block_of(rest)] if rest else [])
        numbers = np.where(self.alive, np.cumsum(self.alive) - 1, -1)
        for total, weight in weights.items():
            terms, factor = self.host.totals[total].moved(numbers), self.block_of(weight)
            found.blocks += [block.times(self.graph, factor.take(block.owners)) for block in terms.blocks]
            template, free = Template(self.graph, [factor.root]), self.free.tobytes()
            for row, node in terms.singles:
                (scale,) = template.unroll(self.graph, factor.indices, factor.data, free, row, row + 1)
                found.singles.append((row, self.graph.apply("*", scale, node)))
        return found

    def _spend(self) -> None:
        self.host.budget.spend(self.size + _OVERHEAD)
        self._operands += 1
        if self._operands > _MOST_OPERANDS:
            raise self.give_up()

    def _from_scope(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except TooLarge:
            raise
        except ExpressionError:
            raise self.give_up() from None

    def _find(self, name: str) -> Any:
        return self._from_scope(self.host.scope.find, name)

    def _scalar(self, found: Any) -> Value:
        # A long sum that all the rows share would be copied into each.
        if not is_node(found) or self.graph.summed(found):
            raise self.give_up()
        return self.value_of(found)

    def _compare(self, first: Tree, links: tuple[tuple[str, Tree], ...]) -> Value:
        left, truth = self.lower(first), 1.0
        for operator, operand in links:
            right = self.lower(operand)
            if operator[0] == ">":
                holds = self.apply(operator.replace(">", "<"), right, left)
            else:
                holds = self.apply(operator, left, right)
            left, truth = right, self.apply("*", truth, holds)
        return truth

    def _condition(self, tree: Tree) -> Value:
        value = self.lower(tree)
        return value if tree[0] in ("compare", "and", "or", "not") else self.apply("!=", value, 0.0)

    def _connect(self, kind: str, operands: tuple[Tree, ...]) -> Value:
        """A row whose answer is settled does not read the operands that follow."""
        settled = 0.0 if kind == "and" else 1.0

        def further(truth: Value, operand: Tree) -> Value:
            right = self._condition(operand)
            if kind == "and":
                return self.apply("*", truth, right)
            if is_node(truth) and not is_node(right) and self.decide(right == 1):
                return 1.0
            return self.apply("max", truth, right)

        truth: Value = 1 - settled
        for operand in operands:
            truth = self.choose(is_node(truth) or truth != settled, partial(further, truth, operand), lambda: settled)
        return truth

    def _constant(self, tree: Tree) -> Value:
        value = self.lower(tree)
        if is_node(value):
            raise self.give_up()
        return value

    def _whole(self, tree: Tree) -> Value:
        value = self._constant(tree)
        self.refuse(~is_whole(value))
        return value

    def _positions(self, tree: Tree, size: int) -> Any:
        index = self._constant(tree)
        found, valid = positions(np.atleast_1d(index), size)
        if not valid:
            self.refuse(found < 0)
            np.maximum(found, 0, out=found)
        return found if isinstance(index, np.ndarray) else int(found[0])

    def _element(self, name: str, subscripts: tuple[Tree, ...]) -> Value:
        found = None if name in self.variables else self._find(name)
        if type(found) is dict:
            keys = [np.broadcast_to(self._whole(subscript), self.size) for subscript in subscripts]
            value = self.host.elements(found).value(self, keys)
            return self._scalar(value) if is_node(value) else value
        table = self.host.table(found)
        if table is None or len(subscripts) != (1 if isinstance(table, Vector) else table.ndim) or not len(table):
            raise self.give_up()
        if isinstance(table, Vector):
            at = self._positions(subscripts[0], len(table))
            return self.gather(at + np.intc(table.first)) if isinstance(at, np.ndarray) else table[at]
        values = table[tuple(map(self._positions, subscripts, table.shape))] + 0.0
        self.refuse(np.isnan(values))
        return values

    def _call(self, name: str, arguments: tuple[Tree, ...]) -> Value:
        if (name in FUNCTIONS and len(arguments) == 1) or (name == "atan2" and len(arguments) == 2):
            return self.apply(name, *[self.lower(argument) for argument in arguments])
        if name == "where" and len(arguments) == 3:
            return self._where(*arguments)
        if name not in _REDUCTIONS:
            raise self.give_up()
        terms: list[Value] = []
        for argument in arguments:
            is_list = argument[0] == "name" and argument[1] not in self.variables
            if is_list or (argument[0] == "for" and self.host.names_in(argument).isdisjoint(self.variables)):
                found = self._from_scope(self.host.scope.over, [], np.empty((1, 0)), self.host.alone(name, argument))
                terms.append(self._scalar(found[0]))
            elif argument[0] == "for":
                terms += self._loop(name, argument[2], argument[1])
            else:
                terms.append(self.lower(argument))
        return self._combine(name, terms)

    def _where(self, test: Tree, yes: Tree, no: Tree) -> Value:
        condition = self._condition(test)
        if not is_node(condition):
            return self.choose(condition != 0, partial(self.lower, yes), partial(self.lower, no))
        branches = [self.node_of(self.singled_out(self.lower(branch), 0.0)) for branch in (yes, no)]
        return self.value_of(self.graph.where(condition, *branches))

    def _combine(self, name: str, terms: list[Value]) -> Value:
        """Pairwise, as the scope does."""
        if not terms and name in ("min", "max"):
            raise self.give_up()
        if len(terms) < 2:
            return terms[0] if terms else float(name == "prod")
        half = 1 << (len(terms) - 1).bit_length() - 1
        return self.apply(_REDUCTIONS[name], self._combine(name, terms[:half]), self._combine(name, terms[half:]))

    def _loop(self, name: str, loops: tuple[Any, ...], body: Tree) -> list[Value]:
        """The terms of an inner loop. Each row takes its k-th pass together with the others."""
        if not loops:
            return [self.lower(body)]
        variable, low, high, wanted = loops[0]
        if variable in self.variables or len(self.variables) >= limits.EXPRESSION_DEPTH:
            raise self.give_up()
        first, last = self._whole(low), self._whole(high)
        lengths = last - first + 1
        if name == "sum" and self.decide(lengths > self.short):
            return [self._long_sum(loops, body)]
        self.refuse(lengths > MOST_ARRAYS)

        def term() -> Value:
            return self._combine(name, self._loop(name, loops[1:], body))

        terms, step = [], 0
        try:
            while (self.alive & (taken := step < lengths)).any():
                self._spend()
                self.variables[variable] = first + step
                if wanted is not None:
                    taken = self.choose(taken, partial(self._constant, wanted), float) != 0
                if name == "sum" and isinstance(taken, np.ndarray):
                    terms.append(self.choose(taken, term, float))
                elif self.decide(taken):
                    terms += self._loop(name, loops[1:], body)
                step += 1
        finally:
            self.variables.pop(variable, None)
        return terms

    def _long_sum(self, loops: tuple[Any, ...], body: Tree) -> Value:
        outer = Rows(self.variables, np.arange(self.size, dtype=np.intc)).take(np.flatnonzero(self.alive))
        rows = self.host.expand(loops, outer)
        if rows is None:
            raise self.give_up()
        terms = self._from_scope(self.host.terms, rows, body).moved(rows.owners)
        if self.decide(terms.having(self.graph.varies, self.size)):
            return self.host.leaf(terms, True)
        return terms.moved(np.where(self.alive, np.arange(self.size), -1)).values(self.graph, self.size)


def _not_linear(_: int) -> int:
    raise NotLinear

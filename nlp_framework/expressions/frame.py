"""One pass over the rows of a loop, which follows the majority wherever the rows' formulas would differ.

A value is a float or an array if it depends on the indices and the constants alone, and otherwise an int: a node.
Rows that leave the pass keep their places in the arrays, where they hold numbers with no meaning.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nlp_framework.expressions.blocks import Block
from nlp_framework.expressions.columns import fold
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.template import Template

Value = Any

# A block's Hessian has an output for each pair of its leaves, and each leaf is an array while the block is written.
MOST_LEAVES, MOST_ARRAYS = 256, 1024
# A block computes again in every row what its rows have in common. Unrolled rows share it.
MOST_SHARED_STEPS = 64


class NoRowsLeft(Exception):
    """Every row has left the pass, or the branch."""


def is_node(value: Value) -> bool:
    return type(value) is int


class Frame:
    def __init__(self, graph: Graph, free: np.ndarray, size: int) -> None:
        self.graph, self.free, self.size = graph, free, size
        self.alive = np.ones(size, bool)
        """The rows that are still in the pass. The others wait for another, unless they are refused."""
        self.refused = np.zeros(size, bool)
        """The rows that must be unrolled. If one has a fault, that is where it is worded."""
        self._indices: list[np.ndarray] = []
        self._data: list[np.ndarray] = []

    def refuse(self, rows: Any = True) -> None:
        rows = self.alive & rows
        if rows.any():
            self.refused |= rows
            self.alive = self.alive & ~rows
            if not self.alive.any():
                raise NoRowsLeft

    def give_up(self) -> NoRowsLeft:
        self.refused |= self.alive
        return NoRowsLeft()

    def decide(self, holds: Any) -> bool:
        """Whether something holds in most of the rows. The others leave."""
        if not isinstance(holds, np.ndarray):
            return bool(holds)
        yes = self.alive & holds
        count = np.count_nonzero(yes)
        if count and 2 * count >= np.count_nonzero(self.alive):
            self.alive = yes
            return True
        if count:
            self.alive = self.alive & ~holds
        return False

    def choose(self, holds: Any, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
        """Each branch sees its own rows alone. If their formulas differ, the smaller branch leaves."""
        if not isinstance(holds, np.ndarray):
            return yes() if holds else no()
        found = []
        for branch, rows in ((yes, self.alive & holds), (no, self.alive & ~holds)):
            if rows.any():
                self.alive = rows
                try:
                    found.append((branch(), self.alive))
                except NoRowsLeft:
                    continue
        if not found:
            raise NoRowsLeft
        if len(found) == 2 and not is_node(found[0][0]) and not is_node(found[1][0]):
            self.alive = found[0][1] | found[1][1]
            return np.where(holds, found[0][0], found[1][0])
        value, self.alive = max(found, key=lambda pair: np.count_nonzero(pair[1]))
        return value

    def value_of(self, node: int) -> Value:
        number = self.graph.value(node)
        return node if number is None else number

    def node_of(self, value: Value) -> int:
        if is_node(value):
            return value
        if not isinstance(value, np.ndarray):
            return self.graph.constant(value)
        return self.graph.column(self._keep(self._data, value))

    def gather(self, parameters: np.ndarray) -> int:
        return self.graph.gather(self._keep(self._indices, parameters))

    def _keep(self, arrays: list[np.ndarray], array: np.ndarray) -> int:
        if len(arrays) == MOST_ARRAYS:
            raise self.give_up()
        arrays.append(array)
        return len(arrays) - 1

    def apply(self, name: str, a: Value, b: Value = None) -> Value:
        if not is_node(a) and not is_node(b):
            return fold(name, a, b)
        if b is None:
            return self.value_of(self.graph.apply(name, a))
        # These are the constants that change a row's kind, its pattern, or where it is defined.
        if name == "*":
            a, b = self.singled_out(a, 0.0), self.singled_out(b, 0.0)
        elif name == "^":
            b = self.singled_out(self.singled_out(b, 0.0), 1.0)
        return self.value_of(self.graph.apply(name, self.node_of(a), self.node_of(b)))

    def singled_out(self, value: Value, special: float) -> Value:
        """The value, in rows that all have the special one or all lack it."""
        return special if isinstance(value, np.ndarray) and self.decide(value == special) else value

    def inline(self, block: Block, rows: np.ndarray) -> Value:
        """The value that has, for each row here, that row of the block."""
        template = Template(self.graph, [block.root])
        gathers = {k: self.gather(block.indices[k].take(rows)) for k in template.gathers}
        columns = {k: self.node_of(block.data[k].take(rows)) for k in template.columns}
        return self.value_of(template.write(self.graph, gathers, columns)[0])

    def block_of(self, value: Value) -> Block:
        """Over the rows that are left, which own themselves. Equal leaves become one, and uniform ones a scalar."""
        graph, rows = self.graph, np.flatnonzero(self.alive)
        template = Template(graph, [self.node_of(value)])
        indices: dict[bytes, tuple[int, np.ndarray]] = {}
        data: dict[bytes, tuple[int, np.ndarray]] = {}
        gathers, columns = {}, {}
        for k in template.gathers:
            column = self._indices[k] if len(rows) == self.size else self._indices[k].take(rows)
            if _is_uniform(column):
                gathers[k] = graph.input(column[0], self.free[column[0]])
            else:
                gathers[k] = graph.gather(
                    _number(indices, column), bool(self.free[column[0]] or self.free[column].any())
                )
        for k in template.columns:
            column = self._data[k] if len(rows) == self.size else self._data[k].take(rows)
            columns[k] = graph.constant(column[0]) if _is_uniform(column) else graph.column(_number(data, column))
        (root,) = template.write(graph, gathers, columns)
        template = Template(graph, [root])
        if len(indices) + len(template.inputs) > MOST_LEAVES or template.scalar_steps > MOST_SHARED_STEPS:
            raise self.give_up()
        owners = np.arange(len(rows), dtype=np.intc)
        return Block(root, _stacked(indices, len(rows), np.intc), _stacked(data, len(rows), float), owners)


def _is_uniform(column: np.ndarray) -> bool:
    return bool(column[0] == column[-1] and (column == column[0]).all())


def _number(known: dict[bytes, tuple[int, np.ndarray]], column: np.ndarray) -> int:
    return known.setdefault(column.tobytes(), (len(known), column))[0]


def _stacked(known: dict[bytes, tuple[int, np.ndarray]], rows: int, kind: Any) -> np.ndarray:
    return np.array([column for _, column in known.values()], kind).reshape(len(known), rows)

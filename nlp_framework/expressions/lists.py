"""Lists in formulas that are too long to have a node for each element before it is used."""

from typing import Any

import numpy as np

from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.syntax import Tree

_INDEX = "`"  # no formula can have this name


class LongList:
    """Reads as a list of nodes, or of further lists."""

    def __len__(self) -> int:
        raise NotImplementedError

    def __getitem__(self, position: int) -> Any:
        raise NotImplementedError

    def as_loop(self, name: str) -> Tree:
        """The loop over its elements, under that name."""
        element = ("index", name, (("name", _INDEX),))
        return ("for", element, ((_INDEX, ("number", 1.0), ("number", float(len(self))), None),))


class Vector(LongList):
    """The parameters from `first` on. `free` has a flag for each of the problem's."""

    def __init__(self, graph: Graph, first: int, size: int, free: bytes) -> None:
        self.graph, self.first, self.size, self.free = graph, first, size, free

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, position: int) -> int:
        return self.graph.input(self.first + position, bool(self.free[self.first + position]))


class Numbers(LongList):
    """Constants, none of them NaN."""

    def __init__(self, graph: Graph, values: np.ndarray) -> None:
        self.graph, self.values = graph, values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, position: int) -> Any:
        item = self.values[position]
        return Numbers(self.graph, item) if item.ndim else self.graph.constant(item)


def as_table(graph: Graph, value: Any, most: int) -> np.ndarray | None:
    """Nested lists of constants as one array, with NaN past the end of a short one. None if they do not fit one."""
    if isinstance(value, Numbers):
        return value.values
    if type(value) is not list:
        return None
    if all(type(item) is int for item in value):
        numbers = [graph.value(item) for item in value]
        return None if None in numbers else np.array(numbers, float)
    parts = [part for item in value if (part := as_table(graph, item, most)) is not None]
    if len(parts) < len(value) or len({part.ndim for part in parts}) > 1:
        return None
    shape = (len(parts), *map(max, zip(*(part.shape for part in parts), strict=True)))
    if np.prod(shape, dtype=float) > most:
        return None
    table = np.full(shape, np.nan)
    for row, part in zip(table, parts, strict=True):
        row[tuple(map(slice, part.shape))] = part
    return table

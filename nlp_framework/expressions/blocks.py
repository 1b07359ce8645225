"""What a long loop becomes: blocks, each one formula over many rows, and single nodes for the rows that fit none."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.expressions.columns import fold
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.scope import Scope
from nlp_framework.expressions.template import Template


class Block(NamedTuple):
    """Gather k of the root holds the parameters `indices[k]`, and its column k holds `data[k]`."""

    root: int
    indices: np.ndarray
    data: np.ndarray
    owners: np.ndarray
    """For each row, the function that it is a term of."""

    def take(self, rows: np.ndarray) -> "Block":
        return Block(self.root, self.indices.take(rows, 1), self.data.take(rows, 1), self.owners[rows])

    def times(self, graph: Graph, other: "Block") -> "Block":
        """Row by row."""
        gathers = {k: graph.gather(len(self.indices) + k, free) for k, free in _gathers(graph, other.root)}
        columns = {k: graph.column(len(self.data) + k) for k in range(len(other.data))}
        (factor,) = Template(graph, [other.root]).write(graph, gathers, columns)
        indices, data = np.vstack([self.indices, other.indices]), np.vstack([self.data, other.data])
        return Block(graph.apply("*", factor, self.root), indices, data, self.owners)

    def linear_form(self, graph: Graph) -> tuple[list[tuple[Any, Any]], Any]:
        """Of a linear block: [(parameters, coefficients)] and the constant. Each is a column, or one number for all."""
        program = graph.program([self.root])
        known = self._constant_parts(graph, program)
        weights: dict[int, Any] = {self.root: 1.0}
        coefficients, constant = [], 0.0
        for node, operation, a, b in reversed(program):
            if (weight := weights.pop(node, None)) is None:
                continue
            shares = []
            if node in known:
                constant = constant + weight * known[node]
            elif operation in ("input", "gather"):
                coefficients.append((a if operation == "input" else self.indices[a], weight))
            elif operation in ("+", "-"):
                shares = [(a, weight), (b, weight if operation == "+" else -weight)]
            elif operation == "negate":
                shares = [(a, -weight)]
            elif a in known:
                shares = [(b, weight * known[a])]
            else:
                shares = [(a, fold(operation, weight, known[b]))]
            for operand, share in shares:
                weights[operand] = weights.get(operand, 0.0) + share
        return coefficients, constant

    def values(self, graph: Graph) -> np.ndarray:
        """Of a block that has no parameter."""
        return np.broadcast_to(self._constant_parts(graph, graph.program([self.root]))[self.root], self.owners.shape)

    def _constant_parts(self, graph: Graph, program: list[tuple[int, str, Any, int]]) -> dict[int, Any]:
        known: dict[int, Any] = {}
        for node, operation, a, b in program:
            if operation in ("constant", "column"):
                known[node] = a if operation == "constant" else self.data[a]
            elif not graph.varies(node):
                known[node] = fold("-", 0.0, known[a]) if operation == "negate" else fold(operation, known[a], known[b])
        return known


def _gathers(graph: Graph, root: int) -> list[tuple[int, bool]]:
    return [(k, bool(free)) for _, operation, k, free in graph.program([root]) if operation == "gather"]


class Terms:
    """Some functions, numbered from 0. Each is the sum of the rows and of the single nodes that it owns."""

    def __init__(self, blocks: Iterable[Block] = (), singles: Iterable[tuple[int, int]] = ()) -> None:
        self.blocks = list(blocks)
        self.singles = list(singles)
        """(owner, node)"""

    def extend(self, other: "Terms") -> None:
        self.blocks += other.blocks
        self.singles += other.singles

    def moved(self, numbers: np.ndarray) -> "Terms":
        """With function k as function numbers[k], and without it if that is negative."""
        moved = Terms((), [(int(numbers[owner]), node) for owner, node in self.singles if numbers[owner] >= 0])
        for block in self.blocks:
            block = block._replace(owners=numbers[block.owners].astype(np.intc, copy=False))
            if block.owners.min() >= 0:
                moved.blocks.append(block)
            elif block.owners.max() >= 0:
                moved.blocks.append(block.take(np.flatnonzero(block.owners >= 0)))
        return moved

    def merged(self) -> "Terms":
        """With one block for each formula, whose rows are in the order of their owners."""
        alike: dict[tuple[int, int, int], list[Block]] = {}
        for block in self.blocks:
            alike.setdefault((block.root, len(block.indices), len(block.data)), []).append(block)
        merged = Terms((), self.singles)
        for (root, _, _), blocks in alike.items():
            arrays = list(zip(*blocks, strict=True))[1:]
            block = blocks[0] if len(blocks) == 1 else Block(root, *(np.concatenate(parts, -1) for parts in arrays))
            in_order = not (block.owners[1:] < block.owners[:-1]).any()
            merged.blocks.append(block if in_order else block.take(np.argsort(block.owners, kind="stable")))
        return merged

    def roots(self) -> list[int]:
        return [*(block.root for block in self.blocks), *(node for _, node in self.singles)]

    def sums(self, scope: Scope) -> dict[int, int]:
        """For each function that has single nodes, their sum. Its derivatives then take one sweep for them all."""
        nodes: dict[int, list[int]] = {}
        for owner, node in self.singles:
            nodes.setdefault(owner, []).append(node)
        return {owner: scope.total(nodes[owner]) for owner in sorted(nodes)}

    def nodes(self, scope: Scope, count: int) -> list[int]:
        """Those sums, for every function."""
        sums = self.sums(scope)
        return [sums.get(owner, 0) for owner in range(count)]

    def having(self, quality: Any, count: int) -> np.ndarray:
        """For each function, whether quality(node) holds for any of its terms."""
        found = np.zeros(count, bool)
        for block in self.blocks:
            if quality(block.root):
                found[block.owners] = True
        found[[owner for owner, node in self.singles if quality(node)]] = True
        return found

    @np.errstate(all="ignore")
    def values(self, graph: Graph, count: int) -> np.ndarray:
        """Of functions that have no parameter."""
        owners = np.concatenate([[owner for owner, _ in self.singles], *(block.owners for block in self.blocks)])
        singles = np.array([graph.value(node) for _, node in self.singles], float)
        terms = np.concatenate([singles, *(block.values(graph) for block in self.blocks)])
        order = np.argsort(owners, kind="stable")
        present, firsts = np.unique(owners[order].astype(int), return_index=True)
        sums = np.zeros(count)
        sums[present] += np.add.reduceat(terms[order], firsts)  # pairwise, which bincount is not
        return sums

"""The pieces of a looped problem, each with a small graph of its own, and the passes that are compiled from them.

The functions are numbered: the objective, the nonlinear constraints, the residuals. A piece adds terms to some of them.
"""

from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from nlp_framework import limits
from nlp_framework.expressions.blocks import Block
from nlp_framework.expressions.columns import progression
from nlp_framework.expressions.derivatives import count_entries, gradient, weighted_sum
from nlp_framework.expressions.formulas import hessian_effort, jacobian, lower_triangle
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.switches import round_all_off
from nlp_framework.expressions.tape import Tape
from nlp_framework.expressions.template import Template

POINT, WEIGHTS, DIRECTION = range(3)  # as in runner.pxd
NOTHING, FUNCTIONS, PARAMETERS = range(3)  # what the rows or the columns of a pass's outputs stand for
Matrix = list[dict[int, int]]


class Pass(NamedTuple):
    """A tape, what it reads, and where its outputs are added. Its values are not outputs: see Piece.slopes."""

    tape: Tape
    rows: int
    leaves: int
    sources: list[Any]
    places: list[Any]
    """An array for each output of a block, or one for all the outputs of an unrolled piece. At first, two of them."""
    compensated: bool = False

    def into_vector(self) -> "Pass":
        return self._replace(places=[progression(columns) for _, columns in self.places])


class Piece:
    graph: Graph
    roots: list[int]
    functions: np.ndarray
    """The one that each row of a block adds to, or each root of an unrolled piece."""
    leaves: int
    rows: int
    over_rows: bool

    def values(self) -> Pass:
        return self._write(self.graph, [], [dict(enumerate(self.roots))], NOTHING, FUNCTIONS).into_vector()

    def slopes(self) -> Pass:
        """The roots are computed too, since a derivative can be finite and wrong where its function overflows."""
        graph = self.graph.copy()
        return self._write(graph, self.roots, jacobian(graph, self.roots), FUNCTIONS, PARAMETERS)

    def pull(self) -> Pass:
        """J' times the weights."""
        graph = self.graph.copy()
        return self._write(graph, self.roots, [self._pulled(graph)], NOTHING, PARAMETERS).into_vector()

    def along(self) -> Pass:
        """J times the direction. It is the derivative, by the weights, of the direction times J' times them."""
        graph = self.graph.copy()
        if len(self.roots) == 1:
            products = {0: self._along(graph, gradient(graph, self.roots[0]))}
        else:
            slopes = gradient(graph, self._along(graph, self._pulled(graph, True)))
            products = {k - self.leaves: node for k, node in slopes.items() if k >= self.leaves}
        return self._write(graph, self.roots, [products], NOTHING, FUNCTIONS).into_vector()

    def curvature(self) -> Pass | None:
        """The lower triangle of the weighted functions' Hessian, or None if it is too dense to write."""
        graph = self.graph.copy()
        allowed = hessian_effort(graph)
        rows = lower_triangle(graph, self._pulled(graph), self.leaves, allowed)
        if rows is None or sum(map(len, rows)) * self.rows > limits.NONZEROS:
            return None
        return self._write(graph, [], rows, PARAMETERS, PARAMETERS)

    def product(self) -> Pass:
        """That Hessian times the direction."""
        graph = self.graph.copy()
        products = gradient(graph, self._along(graph, self._pulled(graph)))
        return self._write(graph, [], [products], NOTHING, PARAMETERS).into_vector()

    def count_entries(self, most_steps: int) -> int | None:
        """In the Jacobian, at most. None if it takes more steps to write."""
        count = count_entries(self.graph, self.roots, most_steps)
        return None if count is None else count * self.rows

    def switches(self) -> list[int]:
        return self.graph.switches(self.roots)

    def smoothed(self, widths: dict[int, np.ndarray], share: float) -> Self:
        """With these switches rounded off, over that share of their width in each row."""
        other = copy(self)
        other.graph = self.graph.copy()
        image = round_all_off(other.graph, *other._widths(widths, share))
        other.roots = [image.get(root, root) for root in self.roots]
        return other

    def _pulled(self, graph: Graph, is_free: bool = False) -> dict[int, int]:
        terms = [(self._weight(graph, k, is_free), root) for k, root in enumerate(self.roots)]
        return gradient(graph, weighted_sum(graph, terms), self.leaves - 1)

    def _along(self, graph: Graph, slopes: dict[int, int]) -> int:
        return weighted_sum(graph, [(self._direction(graph, k), slope) for k, slope in slopes.items()])

    def parameters(self) -> list[np.ndarray]:
        raise NotImplementedError

    def unroll(self, graph: Graph, rows: np.ndarray) -> list[tuple[int, int]]:
        """(function, node) for these rows, in a graph whose inputs are the problem's parameters."""
        raise NotImplementedError

    def _weight(self, graph: Graph, root: int, is_free: bool) -> int:
        raise NotImplementedError

    def _direction(self, graph: Graph, leaf: int) -> int:
        raise NotImplementedError

    def _widths(self, widths: dict[int, np.ndarray], share: float) -> tuple[dict[int, float], float, dict[int, int]]:
        raise NotImplementedError

    def _write(self, graph: Graph, checked: list[int], matrix: Matrix, down: int, across: int) -> Pass:
        raise NotImplementedError


class UnrolledPiece(Piece):
    """Single nodes. Its inputs are the parameters that they use, a weight for each root, and the direction."""

    rows, over_rows = 1, False

    def __init__(self, graph: Graph, singles: list[tuple[int, int]], free: bytes) -> None:
        self._template = Template(graph, [node for _, node in singles])
        used = sorted(self._template.inputs)
        self.graph, self.indices, self.leaves = Graph(), np.array(used, np.intc), len(used)
        inputs = {j: self.graph.input(k, bool(free[j])) for k, j in enumerate(used)}
        self.roots = self._template.write(self.graph, {}, {}, inputs)
        self.functions = np.array([function for function, _ in singles], np.intc)

    def parameters(self) -> list[np.ndarray]:
        return [self.indices]

    def unroll(self, graph: Graph, rows: np.ndarray) -> list[tuple[int, int]]:
        return list(zip(self.functions.tolist(), self._template.write(graph, {}, {}), strict=True)) if len(rows) else []

    def _weight(self, graph: Graph, root: int, is_free: bool) -> int:
        return graph.input(self.leaves + root, is_free)

    def _direction(self, graph: Graph, leaf: int) -> int:
        return graph.input(self.leaves + len(self.roots) + leaf, False)

    def _widths(self, widths: dict[int, np.ndarray], share: float) -> tuple[dict[int, float], float, dict[int, int]]:
        return {node: float(width[0]) for node, width in widths.items()}, share, {}

    def _write(self, graph: Graph, checked: list[int], matrix: Matrix, down: int, across: int) -> Pass:
        nodes = [node for row in matrix for node in row.values()]
        highest = max(graph.leaves(nodes)[0], default=-1)
        sources = [(POINT, self.indices), (WEIGHTS, self.functions), (DIRECTION, self.indices)]
        sources = sources[: 1 + (highest >= self.leaves) + (highest >= self.leaves + len(self.roots))]
        axes = (np.zeros(1, np.intc), self.functions, self.indices)
        rows = np.repeat(axes[down], [len(row) for row in matrix])
        columns = axes[across][[k for row in matrix for k in row]]
        tape = Tape(graph, sum(len(indices) for _, indices in sources), checked, nodes)
        return Pass(tape, 1, self.leaves, sources, [(rows, columns)])


class BlockPiece(Piece):
    """One formula over rows. Every parameter is a gather; an array with one entry serves all the rows.

    Its columns are the gathers, the data, the weight, the direction, and any factors that a pass needs.
    """

    over_rows = True

    def __init__(self, graph: Graph, block: Block, free: bytes) -> None:
        self._template, self._block, self._free = Template(graph, [block.root]), block, free
        template, flags = self._template, np.frombuffer(free, bool)
        self.graph, self.functions, self.rows = Graph(), block.owners, len(block.owners)
        self.indices = [*(block.indices[k] for k in template.gathers), *np.array(template.inputs, np.intc)[:, None]]
        self.leaves = len(self.indices)
        self._masks = [None if (mask := flags[indices]).all() else mask for indices in self.indices]
        self.sources: list[Any] = [(POINT, progression(indices)) for indices in self.indices]
        leaves = [self.graph.gather(k, mask is None or bool(mask.any())) for k, mask in enumerate(self._masks)]
        gathers = dict(zip(template.gathers, leaves, strict=False))
        inputs = dict(zip(template.inputs, leaves[len(gathers) :], strict=True))
        columns = {k: _column(self.graph, self.sources, block.data[k]) for k in template.columns}
        self.roots = template.write(self.graph, gathers, columns, inputs)

    def parameters(self) -> list[np.ndarray]:
        return self.indices

    def unroll(self, graph: Graph, rows: np.ndarray) -> list[tuple[int, int]]:
        block = self._block.take(rows)
        nodes = self._template.unroll(graph, block.indices, block.data, self._free, 0, len(rows))
        return list(zip(block.owners.tolist(), nodes, strict=True))

    def _weight(self, graph: Graph, root: int, is_free: bool) -> int:
        return graph.column(len(self.sources))

    def _direction(self, graph: Graph, leaf: int) -> int:
        return graph.column(len(self.sources) + 1 + leaf)

    def _widths(self, widths: dict[int, np.ndarray], share: float) -> tuple[dict[int, float], float, dict[int, int]]:
        """A row whose switch has no width takes the mean of the others'."""
        self.sources, units = list(self.sources), {}
        for node, width in widths.items():
            if (wide := width > 0).any():
                units[node] = _column(self.graph, self.sources, np.where(wide, width, width[wide].mean()))
        return dict.fromkeys(units, 1.0), share, units

    def _write(self, graph: Graph, checked: list[int], matrix: Matrix, down: int, across: int) -> Pass:
        sources = [*self.sources, (WEIGHTS, progression(self.functions))]
        sources += [(DIRECTION, places) for _, places in self.sources[: self.leaves]]
        functions = self.functions[:1] if self.functions[0] == self.functions[-1] else self.functions
        axes = ([np.zeros(1, np.intc)], [functions], self.indices)
        nodes, places = [], []
        for a, row in enumerate(matrix):
            for b, node in row.items():
                pair = np.broadcast_arrays(axes[down][a], axes[across][b])
                factor = self._factor(a if down == PARAMETERS else None, b) if across == PARAMETERS else None
                if factor is not None:
                    if not factor.any():
                        continue
                    node = weighted_sum(graph, [(_column(graph, sources, factor), node)])
                    pair = tuple(np.where(factor > 0, indices, indices[factor.argmax()]) for indices in pair)
                nodes.append(node)
                places.append((np.maximum(*pair), np.minimum(*pair)) if down == PARAMETERS else pair)
        template = Template(graph, [*checked, *nodes])
        used = {*template.gathers, *template.columns}
        read = [source if k in used else None for k, source in enumerate(sources[: max([self.leaves, *used]) + 1])]
        return Pass(Tape(graph, 0, checked, nodes, len(read)), self.rows, self.leaves, read, places)

    def _factor(self, a: int | None, b: int) -> np.ndarray | None:
        """For the derivative by these leaves: 0 where one is fixed, 2 where two leaves are one parameter, else 1."""
        factors = [mask for k in (a, b) if k is not None and (mask := self._masks[k]) is not None]
        if a is not None and a != b and (same := self.indices[a] == self.indices[b]).any():
            factors.append(1.0 + same)
        return np.prod(np.broadcast_arrays(np.ones(self.rows), *factors), 0) if factors else None


def _column(graph: Graph, sources: list[Any], values: np.ndarray) -> int:
    sources.append(values)
    return graph.column(len(sources) - 1)

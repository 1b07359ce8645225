"""The `constraints` of a problem file, sorted into bounds, linear rows and nonlinear rows."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.expressions.blocks import Terms
from nlp_framework.expressions.frame import is_node
from nlp_framework.expressions.row_scope import RowScope
from nlp_framework.expressions.rows import Rows
from nlp_framework.expressions.syntax import ExpressionError, Tree
from nlp_framework.problem.definition import LinearRows
from nlp_framework.problem.naming import Label, LoopNames, Register
from nlp_framework.problem.parameters import Parameters
from nlp_framework.problem.reader import Place, Reader
from nlp_framework.problem.tightening import tighten

_NOT_FINITE = "a coefficient of the constraint is not finite"


class Sorted(NamedTuple):
    """The constraints that are no bounds: the linear ones, then the nonlinear."""

    linear: LinearRows
    nonlinear: Terms
    lower: np.ndarray
    upper: np.ndarray


class Constraints:
    """Collects the rows, numbered in the order in which they are written. Those of a long loop come as arrays."""

    def __init__(self, reader: Reader, parameters: Parameters, content: Any) -> None:
        self.reader, self.parameters, self.naming = reader, parameters, parameters.naming
        self._count = 0
        # (number, lower, upper, offset, whether it is linear), and (number, parameter, coefficient)
        self._rows: list[tuple[Any, ...]] = []
        self._row_arrays: list[tuple[Any, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._entry_arrays: list[tuple[Any, ...]] = []
        self._nonlinear = Terms()
        self._labels = {name for name, (_, size) in parameters.blocks.items() if size is None}
        self._register: Register | None = None
        self._registered = 0
        if isinstance(content, Mapping):
            named = reader.mapping(content, ("constraints",)).items()
            entries: list[tuple[Place, Any]] = [(("constraints", name), {name: text}) for name, text in named]
        else:
            entries = [(("constraints", k), entry) for k, entry in enumerate(reader.items(content, ("constraints",)))]
        for place, entry in entries:
            if not isinstance(entry, Mapping):
                self._read(None, entry, place)
                continue
            for name, text in reader.mapping(entry, place).items():
                self._read(name, text, place)

    def _is_taken(self, name: str) -> bool:
        if name in self._labels or not any(sign in name for sign in "[(#"):  # a name that is made up has one of these
            return name in self._labels
        self._register = self._register or Register(self.naming.parameters)
        list(self._register.enter(self.naming.entries[self._registered :]))
        self._registered = len(self.naming.entries)
        return name in self._register.taken

    def _read(self, name: str | None, text: Any, place: Place) -> None:
        if name is not None and self._is_taken(name):
            raise self.reader.error(place, f"the name '{name}' is already in use")
        tree = self.reader.tree(text, place)
        wording = " ".join(str(text).split())
        wording = (wording.rpartition(" for ")[0] if tree[0] == "for" and len(tree[2]) == 1 else "") or wording
        label = Label(name or (wording if len(wording) <= 100 else wording[:97] + "..."), bool(name))

        def visit(body: Tree, indices: dict[str, int]) -> None:
            name = label.of(indices, list(indices.values()))
            for node, lower, upper in self._compare(body):
                self.reader.scope.spend(len(name) // 16)
                self._add(self._count, node, lower, upper)
                self.naming.entries.append(name)
                self._count += 1

        rows = self.reader.attempt(place, self.reader.scope.long_rows, tree)
        if rows is None:
            self.reader.attempt(place, self.reader.scope.each, tree, visit)
        elif rows.size:
            self.reader.attempt(place, self._read_rows, label, rows, tree[1])
        self._labels.add(label.text)

    def _compare(self, tree: Tree) -> Iterator[tuple[int, float, float]]:
        graph, sign = self.reader.graph, _sign(tree)
        sides = [self.reader.scope.inner(side) for side in _sides(tree)]
        if any(map(graph.per_row, sides)):
            raise ExpressionError("a constraint cannot use the columns of the data")
        values = [graph.value(side) for side in sides]
        if any(value != value for value in values):
            raise ExpressionError("a side of the constraint is not a number")
        for node, lower, upper in _limits(sign, sides, values, partial(graph.apply, "-"), bool):
            if lower == inf or upper == -inf:
                raise ExpressionError("no finite value can meet the constraint")
            yield node, lower, upper

    def _add(self, number: int, node: int, lower: float, upper: float) -> None:
        graph = self.reader.graph
        self.reader.scope.spend(40)
        if graph.summed(node):
            terms = Terms()
            self.reader.scope.roller.add(terms, 0, node)
            return self._add_terms(np.array([number]), terms, lower, upper)
        is_linear, offset = graph.is_linear(node), 0.0
        if is_linear:
            offset = self._add_linear(number, node)
        else:
            self._nonlinear.singles.append((number, node))
        self._rows.append((number, lower, upper, offset, is_linear))

    def _add_linear(self, number: int, node: int) -> float:
        """Returns its constant."""
        coefficients, offset = self.reader.graph.linear_form(node) or ({}, 0.0)
        self.reader.scope.spend(2 * self.reader.graph.visited)
        if not all(map(isfinite, [offset, *coefficients.values()])):
            raise ExpressionError(_NOT_FINITE)
        self._entries += [(number, j, coefficient) for j, coefficient in coefficients.items()]
        return offset

    def _read_rows(self, label: Label, rows: Rows, body: Tree) -> None:
        roller = self.reader.scope.roller
        roller.budget.spend(4.0 * len(label.text) * rows.size)  # for the names

        def finish(frame: RowScope, found: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
            kept = [[limit[frame.alive] if np.ndim(limit) else limit for limit in limits] for _, *limits in found]
            return [(roller.finish(frame, value), *limits) for (value, *_), limits in zip(found, kept, strict=True)]

        groups, left = roller.roll(rows, partial(_compare_rows, _sign(body), body), finish)
        singles: list[list[tuple[int, float, float]]] = []
        roller.unroll(rows, left, body, lambda tree, _: singles.append(list(self._compare(tree))))
        counts = np.zeros(rows.size, np.intc)
        counts[left] = [len(found) for found in singles]
        for places, found in groups:
            counts[places] = len(found)
        numbers = self._count + np.cumsum(counts, dtype=np.intc) - counts
        for first, found in zip(numbers[left].tolist(), singles, strict=True):
            for number, single in enumerate(found, first):
                self._add(number, *single)
        for places, found in groups:
            for k, (terms, lower, upper) in enumerate(found):
                self._add_terms(numbers[places] + k, terms, lower, upper)
        self._count += int(counts.sum())
        self.naming.entries.append(LoopNames(label, list(rows.variables), rows.table(), counts))

    @np.errstate(all="ignore")
    def _add_terms(self, numbers: np.ndarray, terms: Terms, lower: Any, upper: Any) -> None:
        graph, count = self.reader.graph, len(numbers)
        is_linear, offsets = ~terms.having(lambda node: not graph.is_linear(node), count), np.zeros(count)
        self._nonlinear.extend(terms.moved(np.where(is_linear, -1, numbers)))
        linear = terms.moved(np.where(is_linear, np.arange(count), -1))
        for owner, node in linear.singles:
            offsets[owner] += self._add_linear(numbers[owner], node)
        for block in linear.blocks:
            coefficients, constant = block.linear_form(graph)
            if not all(np.isfinite(values).all() for values in (constant, *(values for _, values in coefficients))):
                raise ExpressionError(_NOT_FINITE)
            constant, owners = np.broadcast_to(constant, block.owners.shape), numbers[block.owners]
            offsets += np.bincount(block.owners, constant, count) if count > 1 else constant.sum()
            self._entry_arrays += [np.broadcast_arrays(owners, *pair) for pair in coefficients]
        self._row_arrays.append(np.broadcast_arrays(numbers, lower, upper, offsets, is_linear))

    @np.errstate(all="ignore")
    def sort(self) -> Sorted:
        """Tightens the parameters' bounds, and gives the other rows."""
        parameters, n, count = self.parameters, self.parameters.count, self._count
        numbers, *fields = _joined(self._rows, self._row_arrays, (np.intc, float, float, float, bool))
        order = np.empty(count, np.intc)
        order[numbers] = np.arange(count)
        lower, upper, offsets, is_linear = (field[order] for field in fields)
        rows, columns, entries = _joined(self._entries, self._entry_arrays, (np.intc, np.intc, float))
        everything = LinearRows.of(rows, columns, entries, (count, n))
        if not np.isfinite(everything.entries).all():
            raise ExpressionError(_NOT_FINITE)
        present = everything.entries != 0
        rows, columns, entries = (array[present] for array in (*everything.pattern.coordinates(), everything.entries))

        alone = np.flatnonzero(np.bincount(rows, minlength=count)[rows] == 1)
        ends = [(limit[rows[alone]] - offsets[rows[alone]]) / entries[alone] for limit in (lower, upper)]
        bounds = alone[
            tighten(parameters.lower, parameters.upper, columns[alone], np.minimum(*ends), np.maximum(*ends))
        ]
        is_row = is_linear.copy()
        is_row[rows[bounds]] = False
        kept = np.concatenate([np.flatnonzero(is_row), np.flatnonzero(~is_linear)])
        places, coefficients, linear = np.full(count, -1), np.ones(count), int(is_row.sum())
        places[kept] = np.arange(len(kept))
        positions = n + places
        positions[rows[bounds]], coefficients[rows[bounds]] = columns[bounds], entries[bounds]
        self.naming.columns = positions, lower, upper, coefficients, offsets

        stay = is_row[rows]
        matrix = LinearRows.of(places[rows[stay]], columns[stay], entries[stay], (linear, n))
        return Sorted(matrix, self._nonlinear.moved(places - linear), (lower - offsets)[kept], (upper - offsets)[kept])


def _joined(singles: list[tuple[Any, ...]], arrays: list[tuple[Any, ...]], kinds: tuple[Any, ...]) -> list[np.ndarray]:
    """An array for each field."""
    firsts = list(zip(*singles, strict=True)) or [()] * len(kinds)
    return [
        np.concatenate([np.array(first, kind), *(fields[k] for fields in arrays)], dtype=kind)
        for k, (first, kind) in enumerate(zip(firsts, kinds, strict=True))
    ]


def _sign(tree: Tree) -> str:
    if tree[0] == "and":
        raise ExpressionError("write each side of 'and' as a constraint of its own")
    if tree[0] != "compare":
        raise ExpressionError("a constraint needs <=, >= or ==")
    signs = [operator[0] for operator, _ in tree[2]]
    if "!" in signs or (len(set(signs)) > 1):
        raise ExpressionError("a constraint takes <=, >= or ==, and a range takes the same sign twice")
    return signs[0]


def _sides(tree: Tree) -> list[Tree]:
    return [tree[1], *(side for _, side in tree[2])]


def _limits(
    sign: str, sides: list[Any], values: list[Any], subtract: Callable[[Any, Any], Any], holds: Callable[[Any], bool]
) -> Iterator[tuple[Any, Any, Any]]:
    """(function, lower, upper) for each row that a comparison makes. A side that is not constant has no value."""
    if sign == ">":
        sides, values = sides[::-1], values[::-1]
    low, high, equal = values[0], values[-1], sign == "="
    if len(sides) == 3 and not equal and low is not None and high is not None and holds(low <= high):
        yield sides[1], low, high
        return
    for k in range(len(sides) - 1):
        left, right = values[k], values[k + 1]
        if right is not None and (left is None or sign != ">"):
            yield sides[k], right if equal else -inf, right
        elif left is not None:
            yield sides[k + 1], left, left if equal else inf
        elif sign == ">":
            yield subtract(sides[k + 1], sides[k]), 0, inf
        else:
            yield subtract(sides[k], sides[k + 1]), 0 if equal else -inf, 0


def _compare_rows(sign: str, tree: Tree, frame: RowScope) -> list[tuple[Any, Any, Any]]:
    sides = [frame.lower(side) for side in _sides(tree)]
    values = [None if is_node(side) else side for side in sides]
    for value in values:
        frame.refuse(value != value)
    found = list(_limits(sign, sides, values, partial(frame.apply, "-"), frame.decide))
    for _, lower, upper in found:
        frame.refuse((lower == inf) | (upper == -inf))
    return found

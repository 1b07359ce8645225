"""The `constraints` of a problem file, sorted into bounds, linear rows and nonlinear rows."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Any, NamedTuple

from nlp_framework.expressions.syntax import ExpressionError, Tree
from nlp_framework.problem.definition import Constraint, LinearRows
from nlp_framework.problem.parameters import Parameters
from nlp_framework.problem.reader import Place, Reader


class _Row(NamedTuple):
    order: int
    name: str
    lower: float
    upper: float
    node: int
    coefficients: dict[int, float]
    offset: float


class Constraints:
    """Tightens the parameters' bounds, and collects the other rows."""

    def __init__(self, reader: Reader, parameters: Parameters, content: Any) -> None:
        self.reader = reader
        self.parameters = parameters
        self.linear: list[_Row] = []
        self.nonlinear: list[_Row] = []
        self._bounds: list[tuple[int, Constraint]] = []
        self._taken = set(parameters.names)
        self._repeats: dict[str, int] = {}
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

    def _read(self, name: str | None, text: Any, place: Place) -> None:
        if name in self._taken or name in self._repeats:
            raise self.reader.error(place, f"the name '{name}' is already in use")
        tree = self.reader.tree(text, place)
        wording = " ".join(str(text).split())
        wording = (wording.rpartition(" for ")[0] if tree[0] == "for" and len(tree[2]) == 1 else "") or wording
        wording = wording if len(wording) <= 100 else wording[:97] + "..."

        def visit(body: Tree, indices: dict[str, int]) -> None:
            if not indices:
                self._compare(name or wording, body)
            elif name:
                self._compare(f"{name}{list(indices.values())}", body)
            else:
                self._compare(f"{wording} ({', '.join(f'{key} = {value}' for key, value in indices.items())})", body)

        self.reader.attempt(place, self.reader.scope.each, tree, visit)
        self._repeats.setdefault(name or wording, 1)

    def _compare(self, name: str, tree: Tree) -> None:
        graph = self.reader.graph
        if tree[0] == "and":
            raise ExpressionError("write each side of 'and' as a constraint of its own")
        if tree[0] != "compare":
            raise ExpressionError("a constraint needs <=, >= or ==")
        signs = [operator[0] for operator, _ in tree[2]]
        if "!" in signs or (len(set(signs)) > 1):
            raise ExpressionError("a constraint takes <=, >= or ==, and a range takes the same sign twice")
        sides = [self.reader.scope.inner(side) for side in (tree[1], *(side for _, side in tree[2]))]
        if any(map(graph.per_row, sides)):
            raise ExpressionError("a constraint cannot use the columns of the data")
        values = [graph.value(side) for side in sides]
        if any(value != value for value in values):
            raise ExpressionError("a side of the constraint is not a number")
        if signs[0] == ">":
            sides, values = sides[::-1], values[::-1]
        low, high = values[0], values[-1]
        if len(sides) == 3 and signs[0] != "=" and low is not None and high is not None and low <= high:
            return self._add(name, sides[1], low, high)
        for k in range(len(sides) - 1):
            left, right, equal = values[k], values[k + 1], signs[0] == "="
            if right is not None and (left is None or signs[0] != ">"):
                self._add(name, sides[k], right if equal else -inf, right)
            elif left is not None:
                self._add(name, sides[k + 1], left, left if equal else inf)
            elif signs[0] == ">":
                self._add(name, graph.apply("-", sides[k + 1], sides[k]), 0, inf)
            else:
                self._add(name, graph.apply("-", sides[k], sides[k + 1]), 0 if equal else -inf, 0)

    def _add(self, name: str, node: int, lower: float, upper: float) -> None:
        if lower == inf or upper == -inf:
            raise ExpressionError("no finite value can meet the constraint")
        if name in self._taken:
            self._repeats[name] = self._repeats.get(name, 1) + 1
            name = f"{name} #{self._repeats[name]}"
        order = len(self._taken)
        self._taken.add(name)
        form = self.reader.graph.linear_form(node)
        self.reader.scope.spend(40 + len(name) // 16 + (0 if form is None else 2 * self.reader.graph.visited))
        coefficients, offset = form or ({}, 0.0)
        if not all(map(isfinite, [offset, *coefficients.values()])):
            raise ExpressionError("a coefficient of the constraint is not finite")
        row = _Row(order, name, lower, upper, node, coefficients, offset)
        if form is None:
            self.nonlinear.append(row)
        elif len(coefficients) != 1 or not self._tighten(row):
            self.linear.append(row)

    def _tighten(self, row: _Row) -> bool:
        """Make a bound of it, unless that would contradict another: the solver is to report such a conflict."""
        ((j, coefficient),) = row.coefficients.items()
        low, high = sorted(((row.lower - row.offset) / coefficient, (row.upper - row.offset) / coefficient))
        low, high = max(low, self.parameters.lower[j]), min(high, self.parameters.upper[j])
        if low > high or low == inf or high == -inf or self.parameters.lower[j] == self.parameters.upper[j]:
            return False
        self.parameters.lower[j], self.parameters.upper[j] = low + 0.0, high + 0.0
        self._bounds.append((row.order, Constraint(row.name, j, row.lower, row.upper, coefficient, row.offset)))
        return True

    @property
    def rows(self) -> list[_Row]:
        return self.linear + self.nonlinear

    def matrix(self) -> LinearRows:
        rows = [i for i, row in enumerate(self.linear) for _ in row.coefficients]
        columns = [j for row in self.linear for j in row.coefficients]
        values = [value for row in self.linear for value in row.coefficients.values()]
        return LinearRows.of(rows, columns, values, (len(self.linear), len(self.parameters.names)))

    def as_written(self) -> tuple[Constraint, ...]:
        rows = [
            (row.order, Constraint(row.name, position, row.lower, row.upper, 1.0, row.offset))
            for position, row in enumerate(self.rows, len(self.parameters.names))
        ]
        return tuple(constraint for _, constraint in sorted(self._bounds + rows))

"""Translates a problem file's content to CasADi, for Ipopt. Only the parser is shared with the framework.

A formula is evaluated for all the passes of its loops at once. Its value is a NumPy array while it holds no parameter,
and a column of CasADi's SX once it does. Files with `data`, `fixed` or a recurrence in `define` are refused.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlp_framework.expressions.syntax import Tree, parse

VERSION = 1  # raise it when a file's translation changes, so that stored derivatives are built again
Value = Any  # one number, an array with an entry for each pass, or an SX of either shape

OPERATORS: dict[str, Callable[..., Value]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne},
}
# NumPy's names, which CasADi has too.
FUNCTIONS = {name: name for name in "exp expm1 log log10 log1p sqrt sin cos tan sinh cosh tanh sign".split()}  # noqa: SIM905
FUNCTIONS |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2")}
FUNCTIONS |= {"ln": "log", "abs": "fabs", "min": "fmin", "max": "fmax"}


class Model(NamedTuple):
    """Minimize `objective`, which is `sign` times the file's. `limits` holds the arguments of CasADi's solver."""

    x: ca.SX
    objective: ca.SX
    constraints: ca.SX
    sign: float
    limits: dict[str, np.ndarray]


class Passes(NamedTuple):
    """The passes of the loops round a formula, and each index's value in each."""

    size: int
    indices: dict[str, np.ndarray]

    def take(self, rows: np.ndarray) -> "Passes":
        return Passes(len(rows), {name: values[rows] for name, values in self.indices.items()})


ONCE = Passes(1, {})


class Table:
    """A name with indices: a list of constants, a vector of parameters, or the parts of a `define`."""

    def __init__(self, name: str, keys: np.ndarray, values: Value) -> None:
        self.name, self.keys, self.values = name, keys, values
        self.first = keys.min(axis=1, keepdims=True)
        self.places = np.full(np.ptp(keys, axis=1) + 1, -1)
        self.places[tuple(keys - self.first)] = np.arange(keys.shape[1])

    def at(self, keys: np.ndarray) -> Value:
        offsets = keys - self.first
        inside = (offsets >= 0).all() and (self.places.shape > offsets.T).all()
        if not inside or ((places := self.places[tuple(offsets)]) < 0).any():
            raise IndexError(f"an index of '{self.name}' is out of range")
        return pick(self.values, places)


def symbolic(value: Value) -> ca.SX:
    return value if isinstance(value, ca.SX) else ca.SX(ca.DM(np.asarray(value, dtype=float)))


def alike(*values: Value) -> list[Value]:
    return list(map(symbolic, values)) if any(isinstance(value, ca.SX) for value in values) else list(values)


def spread(value: Value, size: int) -> Value:
    if isinstance(value, ca.SX):
        return value if value.numel() == size else ca.repmat(value, size)
    return np.broadcast_to(value, size)


def pick(values: Value, places: np.ndarray) -> Value:
    return values[places.tolist(), 0] if isinstance(values, ca.SX) else values[places]


def join(*parts: Value) -> Value:
    same = alike(*parts)
    return ca.vertcat(*same) if isinstance(same[0], ca.SX) else np.concatenate(same)


def apply(sign: str, left: Value, right: Value) -> Value:
    value = OPERATORS[sign](*alike(left, right))
    return value if isinstance(value, ca.SX) else np.asarray(value, dtype=float)


class Scope:
    """The names of one problem, and the values of formulas in them."""

    def __init__(self) -> None:
        self.names: dict[str, Value] = {"pi": np.pi, "inf": np.inf}

    def column(self, tree: Tree, passes: Passes) -> Value:
        return spread(self.value(tree, passes), passes.size) if passes.size else np.empty(0)

    def integers(self, tree: Tree, passes: Passes) -> np.ndarray:
        return np.rint(self.column(tree, passes)).astype(int)

    def unroll(self, tree: Tree, passes: Passes = ONCE) -> tuple[Tree, Passes, np.ndarray]:
        """The body of any loops, their passes, and the outer pass that each belongs to."""
        body, loops = tree[1:] if tree[0] == "for" else (tree, ())
        outer = np.arange(passes.size)
        for variable, first, last, condition in loops:
            low = self.integers(first, passes)
            counts = np.maximum(self.integers(last, passes) - low + 1, 0)
            rows = np.repeat(np.arange(passes.size), counts)
            passes, outer = passes.take(rows), outer[rows]
            passes.indices[variable] = (low - np.cumsum(counts) + counts)[rows] + np.arange(len(rows), dtype=float)
            if condition is not None:
                kept = np.flatnonzero(self.column(condition, passes))
                passes, outer = passes.take(kept), outer[kept]
        return body, passes, outer

    def value(self, tree: Tree, passes: Passes = ONCE) -> Value:
        match tree:
            case ("number", number):
                return number
            case ("name", name):
                return passes.indices[name] if name in passes.indices else self.names[name]
            case ("index", name, indices):
                return self.names[name].at(np.array([self.integers(index, passes) for index in indices]))
            case ("negate", operand):
                return -self.value(operand, passes)
            case ("power", base, exponent):
                return operator.pow(*alike(self.value(base, passes), self.value(exponent, passes)))
            case ("chain", first, rest):
                total = self.value(first, passes)
                for sign, operand in rest:
                    total = apply(sign, total, self.value(operand, passes))
                return total
            case ("compare", first, rest):
                sides = [self.value(side, passes) for side in (first, *(side for _, side in rest))]
                return reduce(operator.mul, alike(*map(apply, (sign for sign, _ in rest), sides, sides[1:])))
            case ("not", operand):
                return apply("==", self.value(operand, passes), 0.0)
            case ("and" | "or" as kind, operands):
                truths = alike(*(apply("!=", self.value(operand, passes), 0.0) for operand in operands))
                return apply("!=", reduce(operator.mul if kind == "and" else operator.add, truths), 0.0)
            case ("call", "where", (condition, chosen, other)):
                return self.where(condition, chosen, other, passes)
            case ("call", "sum", terms):
                return reduce(operator.add, alike(*(self.total(term, passes) for term in terms)))
            case ("call", name, arguments) if name in FUNCTIONS:
                values = alike(*(self.value(argument, passes) for argument in arguments))
                function = getattr(ca if isinstance(values[0], ca.SX) else np, FUNCTIONS[name])
                return reduce(function, values) if name in ("min", "max") else function(*values)
        raise NotImplementedError(f"no translation to CasADi for {tree[:2]}")

    def where(self, condition: Tree, chosen: Tree, other: Tree, passes: Passes) -> Value:
        holds = self.column(condition, passes)
        if isinstance(holds, ca.SX):
            return ca.if_else(holds, *(symbolic(self.column(branch, passes)) for branch in (chosen, other)))
        # Each branch is evaluated only where it is taken, since the condition may guard an index.
        rows = np.flatnonzero(holds), np.flatnonzero(holds == 0)
        both = join(self.column(chosen, passes.take(rows[0])), self.column(other, passes.take(rows[1])))
        return pick(both, np.argsort(np.concatenate(rows)))

    def total(self, tree: Tree, passes: Passes) -> Value:
        if tree[0] == "name" and isinstance(table := self.value(tree, passes), Table):
            return ca.sum1(table.values) if isinstance(table.values, ca.SX) else table.values.sum()
        body, inner, outer = self.unroll(tree, passes)
        terms = self.column(body, inner)
        if not isinstance(terms, ca.SX):
            return np.bincount(outer, terms, passes.size)
        ones = ca.Sparsity(passes.size, inner.size, list(range(inner.size + 1)), outer.tolist())
        return ca.densify(ca.mtimes(ca.SX.ones(ones), terms))

    def numbers(self, entry: Any, passes: Passes = ONCE) -> np.ndarray:
        """A number, a formula, a list of either, or the name of a list."""
        if isinstance(entry, list):
            return np.array([self.numbers(item) if isinstance(item, list) else self.numbers(item)[0] for item in entry])
        value = self.value(parse(str(entry)), passes)
        return np.array(spread(value.values if isinstance(value, Table) else value, passes.size), dtype=float)

    def add_constant(self, name: str, entry: Any) -> None:
        values = self.numbers(entry)
        keys = np.indices(values.shape).reshape(values.ndim, -1) + 1
        self.names[name] = Table(name, keys, values.ravel()) if isinstance(entry, list) else values[0]

    def add_parameter(self, name: str, entry: Any) -> tuple[ca.SX, np.ndarray]:
        """Its symbols, and the rows of their starts, lower bounds and upper bounds."""
        given = {"lower": "-inf", "upper": "inf"} | (entry if isinstance(entry, dict) else {"start": entry})
        if given.get("fixed"):
            raise NotImplementedError(f"no translation to CasADi for the fixed parameter '{name}'")
        listed = isinstance(given["start"], list)
        size = round(self.numbers(given.get("size", len(given["start"]) if listed else 1))[0])
        symbols, i = ca.SX.sym(name, size), np.arange(1, size + 1)
        self.names[name] = Table(name, i[None], symbols) if listed or "size" in given else symbols
        passes = Passes(size, {"i": i.astype(float)})
        return symbols, np.array([self.numbers(given[key], passes) for key in ("start", "lower", "upper")])

    def add_definition(self, key: str, formula: Any) -> None:
        _, name, *indices = parse(key)
        body, passes, _ = self.unroll(parse(str(formula)))
        if not indices:
            self.names[name] = self.value(body)
            return
        keys, values = np.array([self.integers(index, passes) for index in indices[0]]), self.column(body, passes)
        if earlier := self.names.get(name):
            keys, values = np.hstack([earlier.keys, keys]), join(earlier.values, values)
        self.names[name] = Table(name, keys, values)

    def constraint(self, formula: str) -> tuple[ca.SX, np.ndarray]:
        """Its rows, and the rows of their lower and upper limits."""
        (_, first, rest), passes, _ = self.unroll(parse(formula))
        sides = [self.column(side, passes) for side in (first, *(side for _, side in rest))]
        sign = rest[0][0]
        if sign.startswith(">"):
            sides.reverse()
        if len(sides) == 3:
            return sides[1], np.array([sides[0], sides[2]])
        left, right = sides
        endless = np.full(passes.size, np.inf)
        if not isinstance(left, ca.SX):
            return symbolic(right), np.array([left, left if sign == "==" else endless])
        if isinstance(right, ca.SX):
            left, right = left - right, np.zeros(passes.size)
        return left, np.array([right if sign == "==" else -endless, right])


def move_bounds(x: ca.SX, rows: ca.SX, limits: np.ndarray, bounds: np.ndarray) -> tuple[ca.SX, np.ndarray]:
    """Tighten `bounds` by each linear row in one variable, and return the other rows with their limits."""
    entries = np.bincount(np.array(ca.jacobian_sparsity(rows, x).row(), dtype=int), minlength=rows.numel())
    single = (entries == 1) & ~np.array(ca.which_depends(rows, x, 2, True), dtype=bool)
    if single.any():
        simple = pick(rows, np.flatnonzero(single))
        offsets, slopes = ca.Function("bounds", [x], [simple, ca.jacobian(simple, x).T])(0)
        ends = np.sort((limits[:, single] - offsets.full().ravel()) / slopes.nonzeros(), axis=0)
        np.maximum.at(bounds[0], slopes.row(), ends[0])
        np.minimum.at(bounds[1], slopes.row(), ends[1])
    return pick(rows, np.flatnonzero(~single)), limits[:, ~single]


def translate(content: Mapping[str, Any], **constants: float) -> Model:
    if "data" in content:
        raise NotImplementedError("no translation to CasADi for a problem with data")
    scope = Scope()
    for name, entry in (content.get("constants", {}) | constants).items():
        scope.add_constant(name, entry)
    symbols, columns = zip(*(scope.add_parameter(*item) for item in content["parameters"].items()), strict=True)
    x, (start, bounds) = ca.vertcat(*symbols), np.split(np.hstack(columns), [1])
    for key, formula in content.get("define", {}).items():
        scope.add_definition(key, formula)

    sign = -1.0 if "maximize" in content else 1.0
    if "residuals" in content:
        objective = ca.sumsqr(join(*(scope.column(*scope.unroll(parse(text))[:2]) for text in content["residuals"])))
    else:
        objective = sign * symbolic(scope.value(parse(str(content["maximize" if sign < 0 else "minimize"]))))

    rows, limits = ca.SX(0, 1), np.empty((2, 0))
    if entries := content.get("constraints"):
        named = entries.values() if isinstance(entries, dict) else entries
        texts = [next(iter(entry.values())) if isinstance(entry, dict) else entry for entry in named]
        blocks, ranges = zip(*map(scope.constraint, texts), strict=True)
        rows, limits = move_bounds(x, ca.vertcat(*blocks), np.hstack(ranges), bounds)
    arguments = {
        "x0": np.clip(start[0], *bounds),
        "lbx": bounds[0],
        "ubx": bounds[1],
        "lbg": limits[0],
        "ubg": limits[1],
    }
    objective, rows = ca.cse([objective, rows])  # each common subexpression once, as a careful person would write it
    return Model(x, objective, rows, sign, arguments)

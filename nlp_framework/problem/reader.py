"""Reads the values of a problem's content, and knows where each came from, so that an error can say."""

import re
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from nlp_framework import limits
from nlp_framework.errors import ProblemError, suggestion
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.lists import LongList, Numbers
from nlp_framework.expressions.roller import Roller
from nlp_framework.expressions.scope import Scope
from nlp_framework.expressions.syntax import ExpressionError, Tree, parse

if TYPE_CHECKING:
    from nlp_framework.files.yaml_document import Document

Place = tuple[str | int, ...]
T = TypeVar("T")

LONG_LIST = 100  # from here on, a vector or a list of numbers is read as an array
_INFINITY = re.compile(r"\s*[-+]?inf(?:inity)?\s*", re.IGNORECASE)


def is_number(value: Any) -> bool:
    return type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def repeated(number: float, count: int) -> Any:
    return [number] * count if count < LONG_LIST else np.full(count, number)


def as_numbers(value: Any) -> np.ndarray | None:
    """A long list of plain numbers, or a list of such lists of one length, as an array. None for anything else."""
    if not isinstance(value, np.ndarray):
        rows = value if len(value) and type(value[0]) is list else [value]
        if not LONG_LIST <= len(rows) * len(rows[0]) <= limits.LOOP_ROWS:
            return None
        if rows is value and not all(type(row) is list and len(row) == len(rows[0]) for row in rows):
            return None
        if not {type(item) for row in rows for item in row} <= {int, float}:
            return None
        value = np.array(value)
    if value.dtype.kind not in "fiu" or type(value) is not np.ndarray or value.ndim > 6:
        return None
    if not LONG_LIST <= value.size <= limits.LOOP_ROWS or np.isnan(value).any():
        return None
    return value.astype(float)


def describe(value: Any) -> str:
    if value is None:
        return "nothing"
    return "a mapping" if isinstance(value, Mapping) else "a list" if is_list(value) else f"{value!r:.60}"


class Reader:
    """The graph under construction, the names defined so far, and the file if there is one."""

    def __init__(self, document: "Document | None" = None, folder: Path | None = None) -> None:
        self.document = document
        self.folder = folder
        self.graph = Graph()
        self.scope = Scope(self.graph)
        self.roller = Roller(self.scope)

    def locate(self, place: Place) -> str:
        """Such as "decay.yaml, line 4: parameters.rate"."""
        keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")[:120]
        if self.document is None:
            return keys or "The problem"
        line = self.document.line(*place)
        return f"{self.document.label}{f', line {line}' if line else ''}{': ' if keys else ''}{keys}"

    def error(self, place: Place, message: str) -> ProblemError:
        return ProblemError(f"{self.locate(place)}: {message}{'' if message.endswith(('.', '?')) else '.'}")

    def attempt(self, place: Place, action: Callable[..., T], *arguments: Any) -> T:
        """Do something with a formula, and give any fault in it this place."""
        try:
            return action(*arguments)
        except ExpressionError as fault:
            raise self.error(place, str(fault)) from None

    def spend(self, steps: int, place: Place) -> None:
        """Charge work to the budget that the loops draw on too, so that no mixture of large parts takes long."""
        self.attempt(place, self.scope.spend, steps)

    def keep(self, count: int, place: Place) -> None:
        """Charge so many numbers that are kept in an array."""
        self.attempt(place, self.roller.budget.spend, 0, count)

    def mapping(self, value: Any, place: Place, keys: Collection[str] | None = None) -> Mapping[str, Any]:
        if type(value) is not dict and not isinstance(value, Mapping):
            raise self.error(place, f"expected a mapping of names to values, but found {describe(value)}")
        for key in value:
            if not isinstance(key, str):
                raise self.error(place, f"the key {key!r:.60} is not a name")
            if keys is not None and key not in keys:
                hint = suggestion(key, keys) or f" The keys are {', '.join(keys)}."
                raise self.error((*place, key), f"unknown key '{key[:60]}'.{hint}")
        return value

    def items(self, value: Any, place: Place) -> list[Any]:
        """A list. One formula alone counts as a list of one."""
        if isinstance(value, str):
            return [value]
        if not is_list(value):
            raise self.error(place, f"expected a list, but found {describe(value)}")
        self.spend(len(value), place)
        return list(value)

    def text(self, value: Any, place: Place) -> str:
        if not isinstance(value, str) and not is_number(value):
            raise self.error(place, f"expected text, but found {describe(value)}")
        return str(value)

    def tree(self, value: Any, place: Place) -> Tree:
        if is_number(value):
            return ("number", self._float(value, place))
        if not isinstance(value, str):
            raise self.error(place, f"expected a number or a formula, but found {describe(value)}")
        if len(value) <= limits.EXPRESSION_LENGTH:
            self.spend(60 + 4 * len(value), place)
        return self.attempt(place, parse, value)

    def node(self, value: Any, place: Place) -> int:
        return self.attempt(place, self.scope.lower, self.tree(value, place))

    def number(self, value: Any, place: Place) -> float:
        """A number, or a formula in the constants. It may be infinite."""
        if is_number(value):
            number = self._float(value, place)
        elif self._is_infinity(value):
            number = float(value.strip())
        else:
            number = self.attempt(place, self.scope.number, self.tree(value, place))
        if number != number:
            raise self.error(place, f"{describe(value)} is not a number")
        return number

    def numbers(self, value: Any, size: int | None, place: Place) -> Any:
        """One value for a scalar (`size` None); for a vector also a list, or a formula in i. A list or an array."""
        if size is None:
            return [self.number(value, place)]
        named = self.scope.names.get(value.strip()) if isinstance(value, str) else None
        if isinstance(named, Numbers):
            value = named.values
        elif isinstance(named, list | LongList):
            nodes = [named[k] for k in range(len(named))]
            value = [self.graph.value(node) if type(node) is int else [] for node in nodes]
        if is_list(value):
            if len(value) != size:
                raise self.error(place, f"expected {size} values, but found {len(value)}")
            if (array := as_numbers(value)) is not None and array.ndim == 1:
                return array
            self.spend(4 * size, place)
            return [self.number(item, (*place, k)) for k, item in enumerate(value)]
        if not isinstance(value, str) or self._is_infinity(value):
            return repeated(self.number(value, place), size)
        series = self.scope.series if size < LONG_LIST else self.roller.series
        values = self.attempt(place, series, self.tree(value, place), "i", size)
        for k in np.flatnonzero(np.isnan(values))[:1]:
            raise self.error(place, f"the formula is not a number for i = {k + 1}")
        return values

    def define(self, name: str, value: Any, place: Place) -> None:
        if name in self.scope.names:
            raise self.error(place, f"the name '{name}' is already in use")
        if not name or "`" in name or "[" in name:
            raise self.error(place, f"'{name[:60]}' cannot be a name. For a vector, give 'size' or a list")
        self.scope.bind(name, value)

    def _is_infinity(self, value: Any) -> bool:
        return isinstance(value, str) and value.isascii() and bool(_INFINITY.fullmatch(value))

    def _float(self, value: Any, place: Place) -> float:
        try:
            return float(value)
        except OverflowError:
            raise self.error(place, "the number is too large") from None

"""The `constants`, `parameters` and `starts` of a problem file."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from math import inf, isfinite
from typing import Any

import numpy as np

from nlp_framework import limits
from nlp_framework.errors import suggestion
from nlp_framework.expressions.lists import Numbers, Vector
from nlp_framework.problem.naming import Naming
from nlp_framework.problem.reader import LONG_LIST, Place, Reader, as_numbers, describe, is_list, repeated

_KEYS = ("start", "lower", "upper", "fixed", "max_step", "size")
_DEFAULTS = {"start": 0.0, "lower": -inf, "upper": inf, "max_step": inf}


def read_constants(reader: Reader, content: Any) -> None:
    def value_of(value: Any, place: Place) -> Any:
        if len(place) > 8:
            raise reader.error(place, "lists are nested too deeply")
        if is_list(value) and len(place) == 2 and (numbers := as_numbers(value)) is not None:
            reader.keep(numbers.size, place)
            return Numbers(reader.graph, numbers + 0.0)
        if is_list(value):
            reader.spend(8 * len(value), place)
            return [value_of(item, (*place, k)) for k, item in enumerate(value)]
        return reader.attempt(place, reader.graph.constant, reader.number(value, place))

    for name, value in reader.mapping(content, ("constants",)).items():
        reader.define(name, value_of(value, ("constants", name)), ("constants", name))


class Parameters:
    """The parameters, flattened: a vector x becomes x[1], x[2], ..."""

    def __init__(self, reader: Reader, content: Any) -> None:
        self.reader, self.count = reader, 0
        self.held: list[int] = []
        self.blocks: dict[str, tuple[int, int | None]] = {}
        self.naming = Naming(self.blocks)
        self._columns = [array("d") for _ in _DEFAULTS]
        for name, entry in reader.mapping(content, ("parameters",)).items():
            self._add(name, entry, ("parameters", name))
        if not self.count:
            raise reader.error(("parameters",), "there must be at least one parameter")
        self.start, self.lower, self.upper, self.max_step = map(np.frombuffer, self._columns)
        self.free = (self.lower < self.upper).tobytes()
        """A flag for each, before any constraint has narrowed its bounds."""
        for name, (first, size) in self.blocks.items():
            reader.define(name, reader.attempt(("parameters", name), self._inputs, first, size), ("parameters", name))

    @cached_property
    def names(self) -> Sequence[str]:
        return self.naming.parameters

    def _inputs(self, first: int, size: int | None) -> Any:
        vector = Vector(self.reader.graph, first, size or 1, self.free)
        return vector[0] if size is None else vector if size >= LONG_LIST else [vector[k] for k in range(size)]

    def _add(self, name: str, entry: Any, place: Place) -> None:
        reader = self.reader
        detailed = type(entry) is not float and isinstance(entry, Mapping)
        fields = reader.mapping(entry, place, _KEYS) if detailed else {"start": entry}
        if fields.get("start") is None:
            raise reader.error(place, "the parameter needs a start")
        size = self._size(fields, place)
        first, count = self.count, size or 1
        reader.spend(45 + (6 + len(name) // 8) * (count if count < LONG_LIST else 1), place)
        reader.attempt(place, reader.roller.budget.spend, 4 * len(name) * count)  # for the names

        def read(key: str, default: float) -> Any:
            if fields.get(key) is None:
                return repeated(default, count)
            return reader.numbers(fields[key], size, (*place, key) if detailed else place)

        self.blocks[name], self.count = (first, size), first + count
        start, lower, upper, max_step = columns = [read(key, default) for key, default in _DEFAULTS.items()]
        fixed = self._fixed(fields.get("fixed"), size, (*place, "fixed"))
        doubtful: Iterable[int] = range(count)
        if count >= LONG_LIST:
            start, lower, upper, max_step = columns = [np.array(column, float) for column in columns]
            plain = np.isfinite(start) & (lower < upper) & (max_step > 0)
            doubtful = np.flatnonzero(~plain | fixed).tolist()
        for k in doubtful:
            self._check(first + k, (start[k], lower[k], upper[k], max_step[k]), fixed[k], place)
            if fixed[k]:
                lower[k] = upper[k] = start[k]
                self.held.append(first + k)
        for column, values in zip(self._columns, columns, strict=True):
            column.extend(values) if count < LONG_LIST else column.frombytes(values.tobytes())

    def _fixed(self, given: Any, size: int | None, place: Place) -> Any:
        count = size or 1
        each = is_list(given) and size is not None
        flags = self.reader.items(given, place) if each else [False if given is None else given]
        if (each and len(flags) != count) or any(
            kind.__name__ not in ("bool", "bool_") for kind in set(map(type, flags))
        ):
            raise self.reader.error(place, f"expected true or false, but found {describe(given)}")
        return flags if each else flags * count if count < LONG_LIST else np.full(count, flags[0])

    def _size(self, fields: Mapping[str, Any], place: Place) -> int | None:
        if fields.get("size") is not None:
            size = self.reader.number(fields["size"], (*place, "size"))
        elif type(fields["start"]) is not float and is_list(fields["start"]):
            size = len(fields["start"])
        else:
            return None
        if size + self.count > limits.PARAMETERS:
            raise self.reader.error(place, f"there are more parameters than the limit of {limits.PARAMETERS:,}")
        if size < 1 or size != int(size):
            raise self.reader.error((*place, "size"), f"the size must be a positive whole number, not {size:g}")
        return int(size)

    def _check(self, j: int, numbers: tuple[float, ...], held: bool, place: Place) -> None:
        (start, lower, upper, max_step), name = numbers, self.naming.parameter
        if not isfinite(start):
            raise self.reader.error(place, f"the start of '{name(j)}' must be finite")
        if lower > upper or lower == inf or upper == -inf:
            raise self.reader.error(place, f"'{name(j)}' has the lower bound {lower:g} and the upper bound {upper:g}")
        if held and not lower <= start <= upper:
            raise self.reader.error(place, f"'{name(j)}' is fixed at {start:g}, outside its bounds")
        if max_step <= 0:
            raise self.reader.error((*place, "max_step"), "max_step must be positive")

    def values(self, content: Any, place: Place) -> list[tuple[int, Any]]:
        """A mapping from parameters, or their elements, to values: for each its first position, and the values."""
        reader, found, elements = self.reader, [], None
        for name, value in reader.mapping(content, place).items():
            if name in self.blocks:
                first, size = self.blocks[name]
            else:
                elements = elements or {element: j for j, element in enumerate(self.names)}
                if name not in elements:
                    raise reader.error((*place, name), f"unknown parameter '{name}'.{suggestion(name, self.blocks)}")
                first, size = elements[name], None
            found.append((first, reader.numbers(value, size, (*place, name))))
        return found

    def further_starts(self, content: Any) -> list[np.ndarray]:
        entries = self.reader.items(content, ("starts",))
        self.reader.spend(25 * len(entries), ("starts",))
        self.reader.keep(len(entries) * self.count, ("starts",))
        starts = []
        for k, entry in enumerate(entries):
            starts.append(self.start.copy())
            for first, values in self.values(entry, ("starts", k)):
                starts[-1][first : first + len(values)] = values
            if not np.isfinite(starts[-1]).all():
                raise self.reader.error(("starts", k), "a start must be finite")
        return starts

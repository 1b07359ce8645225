"""The `constants`, `parameters` and `starts` of a problem file."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Any

from nlp_framework import limits
from nlp_framework.errors import suggestion
from nlp_framework.problem.reader import Place, Reader, describe, is_list

_KEYS = ("start", "lower", "upper", "fixed", "max_step", "size")


def read_constants(reader: Reader, content: Any) -> None:
    def value_of(value: Any, place: Place) -> Any:
        if len(place) > 8:
            raise reader.error(place, "lists are nested too deeply")
        if is_list(value):
            reader.spend(8 * len(value), place)
            return [value_of(item, (*place, k)) for k, item in enumerate(value)]
        return reader.attempt(place, reader.graph.constant, reader.number(value, place))

    for name, value in reader.mapping(content, ("constants",)).items():
        reader.define(name, value_of(value, ("constants", name)), ("constants", name))


class Parameters:
    """The parameters, flattened: a vector x becomes x[1], x[2], ..."""

    def __init__(self, reader: Reader, content: Any) -> None:
        self.reader = reader
        self.names: list[str] = []
        self.start: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.max_step: list[float] = []
        self.held: list[int] = []
        self.blocks: dict[str, tuple[int, int | None]] = {}
        for name, entry in reader.mapping(content, ("parameters",)).items():
            self._add(name, entry, ("parameters", name))
        if not self.names:
            raise reader.error(("parameters",), "there must be at least one parameter")
        for name, (first, size) in self.blocks.items():
            nodes = reader.attempt(("parameters", name), self._inputs, first, size or 1)
            reader.define(name, nodes if size else nodes[0], ("parameters", name))

    def _inputs(self, first: int, count: int) -> list[int]:
        return [self.reader.graph.input(j, self.lower[j] < self.upper[j]) for j in range(first, first + count)]

    def _add(self, name: str, entry: Any, place: Place) -> None:
        reader = self.reader
        detailed = type(entry) is not float and isinstance(entry, Mapping)
        fields = reader.mapping(entry, place, _KEYS) if detailed else {"start": entry}
        if fields.get("start") is None:
            raise reader.error(place, "the parameter needs a start")
        size = self._size(fields, place)
        first, count = len(self.names), size or 1
        reader.spend(45 + (6 + len(name) // 8) * count, place)

        def read(key: str, default: float) -> list[float]:
            if fields.get(key) is None:
                return [default] * count
            return reader.numbers(fields[key], size, (*place, key) if detailed else place)

        self.blocks[name] = (first, size)
        self.names += [f"{name}[{i}]" for i in range(1, size + 1)] if size else [name]
        self.start += read("start", 0)
        self.lower += read("lower", -inf)
        self.upper += read("upper", inf)
        self.max_step += read("max_step", inf)
        fixed = False if fields.get("fixed") is None else fields["fixed"]
        fixed = reader.items(fixed, (*place, "fixed")) if is_list(fixed) and size else [fixed] * count
        if len(fixed) != count or any(type(flag).__name__ not in ("bool", "bool_") for flag in fixed):
            raise reader.error((*place, "fixed"), f"expected true or false, but found {describe(fields['fixed'])}")
        for j, held in enumerate(fixed, first):
            self._check(j, held, place)
            if held:
                self.lower[j] = self.upper[j] = self.start[j]
                self.held.append(j)

    def _size(self, fields: Mapping[str, Any], place: Place) -> int | None:
        if fields.get("size") is not None:
            size = self.reader.number(fields["size"], (*place, "size"))
        elif type(fields["start"]) is not float and is_list(fields["start"]):
            size = len(fields["start"])
        else:
            return None
        if size + len(self.names) > limits.PARAMETERS:
            raise self.reader.error(place, f"there are more parameters than the limit of {limits.PARAMETERS:,}")
        if size < 1 or size != int(size):
            raise self.reader.error((*place, "size"), f"the size must be a positive whole number, not {size:g}")
        return int(size)

    def _check(self, j: int, held: bool, place: Place) -> None:
        name, start, lower, upper = self.names[j], self.start[j], self.lower[j], self.upper[j]
        if not isfinite(start):
            raise self.reader.error(place, f"the start of '{name}' must be finite")
        if lower > upper or lower == inf or upper == -inf:
            raise self.reader.error(place, f"'{name}' has the lower bound {lower:g} and the upper bound {upper:g}")
        if held and not lower <= start <= upper:
            raise self.reader.error(place, f"'{name}' is fixed at {start:g}, outside its bounds")
        if self.max_step[j] <= 0:
            raise self.reader.error((*place, "max_step"), "max_step must be positive")

    def values(self, content: Any, place: Place) -> dict[int, float]:
        """A mapping from parameters, or their elements, to values, by position."""
        reader = self.reader
        found: dict[int, float] = {}
        elements = None
        for name, value in reader.mapping(content, place).items():
            if name in self.blocks:
                first, size = self.blocks[name]
            else:
                elements = elements or {element: j for j, element in enumerate(self.names)}
                if name not in elements:
                    raise reader.error((*place, name), f"unknown parameter '{name}'.{suggestion(name, self.blocks)}")
                first, size = elements[name], None
            found.update(enumerate(reader.numbers(value, size, (*place, name)), first))
        return found

    def further_starts(self, content: Any) -> list[list[float]]:
        entries = self.reader.items(content, ("starts",))
        self.reader.spend(len(entries) * (25 + 2 * len(self.names)), ("starts",))
        starts = []
        for k, entry in enumerate(entries):
            values = self.values(entry, ("starts", k))
            if not all(map(isfinite, values.values())):
                raise self.reader.error(("starts", k), "a start must be finite")
            starts.append([values.get(j, start) for j, start in enumerate(self.start)])
        return starts

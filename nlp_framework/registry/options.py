"""Solvers' options: read from a signature, spelled in a string, and checked."""

import inspect
import re
import types
import typing
from collections.abc import Callable, Mapping
from math import inf
from numbers import Integral, Real
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from nlp_framework.errors import PluginError

REQUIRED = inspect.Parameter.empty


class Range(NamedTuple):
    """For `Annotated`: the values that a number may take, ends included unless `strict`."""

    low: float = -inf
    high: float = inf
    strict: bool = False

    def holds(self, value: float) -> bool:
        if self.strict:
            return self.low < value and (value < self.high or self.high == inf)
        return self.low <= value <= self.high

    def __str__(self) -> str:
        if self.high == inf:
            return f"above {self.low:g}" if self.strict else f"of at least {self.low:g}"
        return f"{'strictly ' if self.strict else ''}between {self.low:g} and {self.high:g}"


Positive = Annotated[float, Range(0, strict=True)]
NonNegative = Annotated[float, Range(0)]
Fraction = Annotated[float, Range(0, 1, strict=True)]
Count = Annotated[int, Range(0, 2**62)]
PositiveCount = Annotated[int, Range(1, 2**62)]


class Option(NamedTuple):
    name: str
    kind: Any
    default: Any = REQUIRED

    def check(self, value: Any, owner: str) -> Any:
        try:
            return _convert(value, self.kind)
        except (ValueError, OverflowError):
            wanted = describe_kind(self.kind)
            raise PluginError(f"The option '{self.name}' of '{owner}' must be {wanted}, not {value!r:.60}.") from None


def _convert(value: Any, kind: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    value = value.item() if isinstance(value, np.generic) else value
    is_number = isinstance(value, Real) and not isinstance(value, bool) and value == value
    if origin in (typing.Union, types.UnionType):
        for alternative in arguments:
            try:
                return _convert(value, alternative)
            except (ValueError, OverflowError):
                continue
    elif origin is Annotated:
        value = _convert(value, arguments[0])
        if all(limit.holds(value) for limit in arguments[1:] if isinstance(limit, Range)):
            return value
    elif origin is Literal:
        for choice in arguments:
            if str(choice).lower() == str(value).lower():
                return choice
    elif origin is tuple and Ellipsis not in arguments:
        if isinstance(value, list | tuple) and len(value) == len(arguments):
            return tuple(map(_convert, value, arguments))
    elif kind is float:
        if is_number:
            return float(value)
    elif kind is int:
        if is_number and (isinstance(value, Integral) or value == int(value)):
            return int(value)
    elif kind is Callable or origin is Callable:
        if callable(value):
            return value
    elif kind not in (bool, str, types.NoneType) or isinstance(value, kind):
        return value
    raise ValueError


def describe_kind(kind: Any) -> str:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(describe_kind(item) for item in arguments if item is not types.NoneType)
    if origin is Annotated:
        limits = [
            limit._replace(high=inf) if limit.high > 1e18 else limit for limit in arguments if type(limit) is Range
        ]
        return " ".join([describe_kind(arguments[0]), *map(str, limits)])
    if origin is Literal:
        return f"one of {', '.join(map(str, arguments))}"
    if origin is tuple:
        return "a pair (tolerance, iterations running)" if arguments[1:] == (PositiveCount,) else "a tuple"
    words = {float: "a number", int: "a whole number", bool: "true or false", str: "text", Callable: "a callable"}
    return words.get(origin or kind, "any value")


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """The keyword-only arguments. A type comes from the annotation, or else from the default."""
    options = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is not parameter.KEYWORD_ONLY:
            continue
        kind = parameter.annotation
        if isinstance(kind, str):
            holder = types.SimpleNamespace(__annotations__={name: kind})
            try:
                kind = typing.get_type_hints(holder, getattr(function, "__globals__", {}), include_extras=True)[name]
            except (NameError, SyntaxError, TypeError, AttributeError):
                kind = parameter.empty
        if kind is parameter.empty:
            kind = {float: float, int: int | float, bool: bool, str: str}.get(type(parameter.default), Any)
        options[name] = Option(name, kind | None if parameter.default is None else kind, parameter.default)
    return options


_RULE = NonNegative | tuple[NonNegative, PositiveCount]
COMMON: Mapping[str, Option] = {
    option.name: option
    for option in [
        Option("max_iterations", Count),
        Option("max_evaluations", PositiveCount),
        Option("max_seconds", NonNegative),
        Option("min_iterations", Count),
        Option("callback", Callable),
        Option("seed", Count),
        Option("precision", NonNegative),
        Option("absconv", float | tuple[float, PositiveCount]),
        *(Option(name, _RULE) for name in ("absfconv", "absgconv", "absxconv", "fconv", "fconv2", "gconv", "gconv2")),
        Option("xconv", _RULE),
        Option("fsize", NonNegative),
        Option("xsize", NonNegative),
    ]
}
SAS_NAMES = {"maxiter": "max_iterations", "maxfunc": "max_evaluations", "maxtime": "max_seconds"}
SAS_NAMES["miniter"] = "min_iterations"


def parse_value(text: str) -> Any:
    """A value as it is typed on a command line: a number, true, false, none, a bracketed list, or else text."""
    text = text.strip()
    if text[:1] + text[-1:] == "[]" or (re.fullmatch(r"\([^()]*\)", text) and "," in text):  # (1 + 2) is a formula
        return [parse_value(item) for item in _split(text[1:-1])]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None, "null": None}.get(text.lower(), text.strip("'\""))


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "[(") - (character in "])")
        if depth > 8:
            raise PluginError(f"Brackets are nested too deeply in '{text[:60]}'.")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item for item in items if item.strip()]


def parse_solver(spec: str) -> tuple[str, dict[str, Any]]:
    """Split "mdls[damping=0.001]" into the name and the options."""
    match = re.fullmatch(r"\s*([^\[\]]*?)\s*(?:\[(.*)\]\s*)?", spec[:10_000], re.DOTALL)
    pairs = [item.partition("=") for item in _split(match[2] or "")] if match else []
    if match is None or not all(key.strip() and value.strip() for key, _, value in pairs):
        raise PluginError(f"Cannot read the solver '{spec[:100]}'. Write a name, or name[option=value, ...].")
    options = {key.strip(): parse_value(value) for key, _, value in pairs}
    if len(options) < len(pairs):
        raise PluginError(f"'{spec[:100]}' gives an option twice.")
    return match[1], options


def spell_solver(name: str, options: Mapping[str, Any]) -> str:
    """The reverse of `parse_solver`."""
    pairs = [f"{key}={str(value).lower() if isinstance(value, bool) else value}" for key, value in options.items()]
    return f"{name}[{', '.join(pairs)}]" if pairs else name

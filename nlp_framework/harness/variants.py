"""The ways in which a study can alter its problems: noise, rounding, holes, other units and other axes."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from nlp_framework.errors import PluginError
from nlp_framework.problem.reader import Place, Reader, describe, is_list
from nlp_framework.registry.options import Fraction, Option, Range, describe_kind, parse_value

PLAIN = "plain"

_KINDS = {
    "noise": Annotated[float, Range(0, 1e3, strict=True)],
    "absolute_noise": Annotated[float, Range(0, 1e18, strict=True)],
    "digits": Annotated[int, Range(1, 16)],
    "undefined": Fraction,
    "rescale": Annotated[float, Range(1, 1e18, strict=True)],
    "rotate": bool,
}
_DEVIATIONS = 3  # of the noise: two values that are nearer than this cannot be told apart


class Variant(NamedTuple):
    """A change that is 0 is not made."""

    noise: float = 0
    absolute_noise: float = 0
    digits: int = 0
    undefined: float = 0
    rescale: float = 0
    rotate: bool = False

    @property
    def label(self) -> str:
        """Such as "noise=0.01, rotate", which `read_variants` reads again."""
        changes = (name if value is True else f"{name}={value:.15g}" for name, value in self._asdict().items() if value)
        return ", ".join(changes) or PLAIN

    @property
    def is_random(self) -> bool:
        return bool(self.noise or self.absolute_noise)

    @property
    def hides_derivatives(self) -> bool:
        """Exact derivatives of an inexact function would give the true one away."""
        return self.is_random or bool(self.digits)

    def resolution(self, objective: float, least_squares: bool) -> float:
        """The least change in an objective of this size that a solver can see."""
        relative = _DEVIATIONS * self.noise + (10.0 ** (1 - self.digits) if self.digits else 0)
        absolute = _DEVIATIONS * self.absolute_noise
        if least_squares:  # the errors are the residuals'
            return ((1 + relative) * abs(objective) ** 0.5 + absolute) ** 2 - abs(objective)
        return relative * abs(objective) + absolute


def read_variants(reader: Reader, content: Any) -> list[Variant]:
    """In order, and each once."""
    entries = reader.items(content, ("variants",)) if is_list(content) else [content]
    if not entries:
        raise reader.error(("variants",), f"expected at least one variant, such as {PLAIN}")
    return list(dict.fromkeys(_variant(reader, entry, ("variants", k)) for k, entry in enumerate(entries)))


def _variant(reader: Reader, entry: Any, place: Place) -> Variant:
    if isinstance(entry, str):
        pairs = [change.partition("=") for change in entry.split(",")]
        entry = {name.strip(): value if equals else None for name, equals, value in pairs}
        if len(entry) < len(pairs):
            raise reader.error(place, "a change is given twice")
    if not isinstance(entry, Mapping):
        raise reader.error(place, f"expected a variant, such as rotate or {{noise: 0.01}}, but found {describe(entry)}")
    changes = {}
    for name, value in reader.mapping(entry, place, (PLAIN, *_KINDS)).items():
        kind = _KINDS.get(name, bool)
        value = parse_value(value) if isinstance(value, str) else True if value is None and kind is bool else value
        try:
            changes[name] = Option(name, kind).check(value, name)
        except PluginError:
            raise reader.error((*place, name), f"expected {describe_kind(kind)}, but found {describe(value)}") from None
    changes.pop(PLAIN, None)
    return Variant(**changes)

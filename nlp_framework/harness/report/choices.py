"""What an author chooses for a report: its solvers, their names and colours, the tolerances, and what costs what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from nlp_framework.errors import NlpError, suggestion
from nlp_framework.harness.formulas_in_n import for_size


@dataclass(frozen=True)
class Choices:
    """A solver is named as the records name it, or without its options, which stands for all its settings."""

    solvers: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    colors: Mapping[str, str] = field(default_factory=dict)
    tolerances: Sequence[float] = ()
    gradient_cost: str | float | None = None
    """In function values: a number or a formula in n. By default 1, and n in a data profile."""
    hessian_cost: str | float = 0

    def __post_init__(self) -> None:
        for tolerance in (tolerance for tolerance in self.tolerances if not 0 < tolerance < 1):
            raise NlpError(f"A tolerance lies between 0 and 1, and {tolerance:g} does not.")
        for color in (color for color in self.colors.values() if not re.fullmatch("#[0-9a-fA-F]{6}", color)):
            raise NlpError(f"A colour is written as #rrggbb, such as #0072b2, and not as '{color[:60]}'.")

    def shown(self, known: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
        """The chosen ones among a study's `solvers`, and what each is called."""
        chosen = [name for wanted in self.solvers for name in _matching(wanted, known)] or known
        labels = {name: label for wanted, label in self.labels.items() for name in _matching(wanted, known)}
        shown = {name: labels.get(name, name) for name in chosen}
        owners: dict[str, str] = {}
        for name, label in shown.items():
            if owners.setdefault(label, name) != name:
                raise NlpError(f"'{owners[label]}' and '{name}' would both be labelled '{label}'.")
        return shown

    def colors_by_name(self, known: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
        return {name: color for wanted, color in self.colors.items() for name in _matching(wanted, known)}

    def prices(self, n: int, derivatives: int) -> tuple[float, float, float]:
        """Of a gradient, a gradient in a data profile, and a Hessian. One that was differenced has been paid for."""
        # Moré and Wild count function values, and n + 1 of them buy a value and a gradient.
        given = None if self.gradient_cost is None else for_size(self.gradient_cost, n, "--gradient-cost", 0)
        gradients = (1.0, float(n)) if given is None else (given, given)
        hessian = for_size(self.hessian_cost, n, "--hessian-cost", 0)
        return (*(gradients if derivatives > 0 else (0.0, 0.0)), hessian if derivatives > 1 else 0.0)

    @property
    def convention(self) -> str:
        gradient = "1, and n in the data profile" if self.gradient_cost is None else self.gradient_cost
        return (
            f"A function value costs 1; a gradient {gradient}; a Hessian {self.hessian_cost or 'nothing'}. "
            "A derivative by differences costs the evaluations that it took."
        )


def _matching(wanted: str, known: Mapping[str, Mapping[str, Any]]) -> list[str]:
    found = [name for name in known if name.replace(" ", "") == wanted.replace(" ", "")]
    found = found or [name for name, details in known.items() if details["name"] == wanted]
    if not found:
        hint = suggestion(wanted, known) or f" It has {', '.join(list(known)[:20])}."
        raise NlpError(f"The study has no solver '{wanted[:100]}'.{hint}")
    return found

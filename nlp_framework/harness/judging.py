"""The harness's own verdict on a run. docs/benchmarking.md states the rules."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from nlp_framework.core.stops import STOPS, Stop

TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)
"""Those for which a record says what it cost to reach them. The study's own is added."""
MOST_DIGITS = 15.0

# `precision` is the framework's own rule: it says that the steps have become negligible, and claims nothing.
_CLAIMS = frozenset(STOPS[stop] for stop in range(Stop.ABSCONV, Stop.FINISHED + 1) if stop != Stop.PRECISION)
_TINY = 1e-3  # below this size, "relative above 1" would be no test at all
_HUGE = 1e8  # above it, a constraint's rounding error nears 1e-6
_EXACT_FIT = 1e-16  # a sum of squares this far below that of the start is zero but for rounding
_NEAR = 1e3  # so many times the tolerance away is still the same minimum


class Outcome(StrEnum):
    SOLVED = "solved"
    LOCAL_MINIMUM = "another local minimum"
    INACCURATE = "inaccurate"
    FALSE_SUCCESS = "claimed success falsely"
    NOT_SOLVED = "not solved"
    TIMEOUT = "timeout"
    CRASHED = "crashed"
    UNSUPPORTED = "unsupported"


def tolerance_key(tolerance: float) -> str:
    """As the keys of a record's `reached` spell it: "1e-06"."""
    return np.format_float_scientific(tolerance, trim="-")


def digits(parameters: Mapping[str, float | None], reference: Mapping[str, float]) -> float | None:
    """The worst parameter's log relative error (McCullough 1998), absolute where the reference is 0."""
    if not reference or not parameters:
        return None
    worst = 0.0
    for name, wanted in reference.items():
        found = parameters.get(name)
        error = math.inf if found is None else abs(found - wanted) / (abs(wanted) or 1)
        worst = max(worst, error if error < 1 else 1)
    return min(abs(math.log10(worst)), MOST_DIGITS) if worst else MOST_DIGITS


def objective_scale(target: float, at_starts: Sequence[float | None], least_squares: bool) -> float:
    """What the tolerance multiplies, to give the distance from the target that is allowed."""
    # The nearest start, since a far one can be any number of orders above everything of interest.
    gap = min((abs(value - target) for value in at_starts if value is not None and value != target), default=1.0)
    if least_squares:
        return target if target > _EXACT_FIT * gap else max(target, min(1.0, 1e-6 * gap))
    return max(abs(target), gap if gap < _TINY else 1.0)


def violation_scale(size: float | None) -> float:
    """What the feasibility tolerance multiplies, for constraints of this size."""
    return 1.0 if not size else size if size < _TINY else max(1.0, size / _HUGE)


@dataclass(frozen=True)
class Target:
    """What the runs on one problem are judged against."""

    tolerance: float
    allowed_violation: float
    sign: int
    """-1 where the objective is maximised."""
    objective: float | None = None
    scale: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    local_minima: Sequence[float] = ()
    status: str | None = None
    """"infeasible" or "unbounded", where that is the right answer."""
    confirmed: bool = True
    """False if `objective` is merely the best in the study, and no run there passed the optimality check."""

    def judge(self, record: Mapping[str, Any]) -> Outcome:
        status, value = record["status"], record["objective"]
        if status in ("unsupported", "timeout", "crashed"):
            return Outcome(status)
        refused = record["stop"] in _CLAIMS and not record["success"]
        failure = Outcome.FALSE_SUCCESS if refused else Outcome.NOT_SOLVED
        if self.status is not None:
            if record["success"]:
                return Outcome.LOCAL_MINIMUM if self.status == "unbounded" else Outcome.FALSE_SUCCESS
            return Outcome.SOLVED if status == self.status else failure
        violation = record["violation"]
        if value is None or self.objective is None or violation is None or violation > self.allowed_violation:
            return Outcome.INACCURATE if record["success"] else failure
        if status == "infeasible":
            return failure
        excess = self.sign * (value - self.objective)
        if excess <= self.tolerance * self.scale:
            idle = value == record["start_objective"]
            return Outcome.SOLVED if self.confirmed or not (refused or idle) else failure
        if record["success"] and self._has_the_parameters(record):
            return Outcome.SOLVED
        if any(abs(value - other) <= self.tolerance * max(abs(other), self.scale) for other in self.local_minima):
            return Outcome.LOCAL_MINIMUM
        if record["success"]:
            return Outcome.INACCURATE if excess <= _NEAR * self.tolerance * self.scale else Outcome.LOCAL_MINIMUM
        return failure

    def _has_the_parameters(self, record: Mapping[str, Any]) -> bool:
        """In large units, rounding alone can keep the right point's objective far from a target of zero."""
        found = record["parameters"]
        return self.parameters.keys() == found.keys() and all(
            abs(found[name] - wanted) <= self.tolerance * abs(wanted) for name, wanted in self.parameters.items()
        )

    def reached(self, trail: np.ndarray, solved: bool) -> dict[str, dict[str, int] | None]:
        """For each tolerance, the cost of the first feasible iterate within it. See `Finding.trail`."""
        goal = math.nan if self.objective is None else self.objective
        with np.errstate(over="ignore", invalid="ignore"):
            excess = np.where(trail[:, 1] <= self.allowed_violation, self.sign * (trail[:, 0] - goal), math.inf)
        costs: dict[str, dict[str, int] | None] = {}
        for tolerance in sorted({*TOLERANCES, self.tolerance}, reverse=True):
            rows = trail[excess <= tolerance * self.scale] if solved or self.confirmed else trail[:0]
            rows = trail[-1:] if solved and tolerance >= self.tolerance and not len(rows) else rows
            cost = zip(("iterations", "function", "gradient"), map(int, rows[0, 2:]), strict=True) if len(rows) else ()
            costs[tolerance_key(tolerance)] = dict(cost) or None
        return costs

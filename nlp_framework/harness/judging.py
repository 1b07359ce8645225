"""The harness's own verdict on a run. docs/benchmarking.md states the rules."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from nlp_framework.core.stops import STOPS, Stop

REFERENCE, MORE_WILD = "reference", "more-wild"
"""The rules by which a run is solved."""
MOST_DIGITS = 15.0

COUNTS = ("iterations", "function", "gradient", "hessian")
"""The columns of a trail after the objective and the violation. A store of format 1 lacks the last."""

_TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)
_MORE_WILD_TOLERANCES = (1e-1, 1e-3, 1e-5, 1e-7)  # those of the paper's figures
_CLAIMS = frozenset(STOPS[stop] for stop in range(Stop.ABSCONV, Stop.FINISHED + 1))
_TINY = 1e-3  # below this size, "relative above 1" would be no test at all
_HUGE = 1e8  # above it, a constraint's rounding error nears 1e-6
_EXACT_FIT = 1e-16  # a sum of squares this far below that of the start is zero but for rounding
_EXACT_FIT_SCALE = 1e-6  # of the gap: with the default tolerance, the residuals then have six digits
# An infeasible start may have the target's very value. A gap of this share of the variation says nothing of the units.
_COINCIDENT = 1e-6
_NEAR = 1e3  # so many times the tolerance away is still the same minimum
# The loosest tolerance in common use gives three digits of the objective, or two of the parameters.
_LOOSE, _LOOSE_DIGITS = 1e-3, 2


class Outcome(StrEnum):
    SOLVED = "solved"
    LOCAL_MINIMUM = "another local minimum"
    INACCURATE = "inaccurate"
    FALSE_SUCCESS = "claimed success falsely"
    NOT_SOLVED = "not solved"
    TIMEOUT = "timeout"
    CRASHED = "crashed"
    UNSUPPORTED = "unsupported"


def tolerances(rule: str, *others: float) -> list[float]:
    """Those for which a record says what it cost to reach them, loosest first."""
    return sorted({*_TOLERANCES, *(_MORE_WILD_TOLERANCES if rule == MORE_WILD else ()), *others}, reverse=True)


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


def recorded_iterations(record: Mapping[str, Any]) -> int | None:
    """None for a solver that records none, as a library with no callback does."""
    return record["iterations"] if record["records_iterations"] else None


def objective_scales(
    target: float, at_starts: Sequence[float | None], least_squares: bool, variation: float | None = None
) -> tuple[float, float]:
    """What the tolerance multiplies, to give the distance from the target that is allowed; and the distance within
    which a solver has stopped near the target, whatever the tolerance. `variation` is what the objective's slope
    at the start would change it by, over the size of the parameters.
    """
    # The nearest start, since a far one can be any number of orders above everything of interest.
    gap = min((abs(value - target) for value in at_starts if value is not None and value != target), default=1.0)
    if least_squares and target <= _EXACT_FIT * gap:
        return max(target, min(1.0, _EXACT_FIT_SCALE * gap)), _LOOSE * max(target, min(1.0, gap))
    if variation and gap <= _COINCIDENT * variation:
        gap = variation
    scale = target if least_squares else max(abs(target), gap if gap < _TINY else 1.0)
    return scale, _LOOSE * scale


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
    near: float = 0.0
    """A solver that stops within this distance of a minimum has found it, if not accurately."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    local_minima: Sequence[float] = ()
    status: str | None = None
    """"infeasible" or "unbounded", where that is the right answer."""
    confirmed: bool = True
    """False if `objective` is merely the best in the study, and no run there passed the optimality check."""
    rule: str = REFERENCE

    def for_run(self, start_objective: float | None, resolution: float) -> "Target":
        """`resolution` is the least change in the objective that the run's solver could see."""
        target = replace(self, near=self.near + resolution) if resolution else self
        if self.rule != MORE_WILD or self.objective is None or start_objective in (None, self.objective):
            return target
        # Moré and Wild (2009), equation 2.2. An infeasible start may lie on the far side of the target.
        return replace(target, scale=abs(start_objective - self.objective), confirmed=True)

    def judge(self, record: Mapping[str, Any]) -> Outcome:
        status, value, violation = record["status"], record["objective"], record["violation"]
        if status in ("unsupported", "timeout", "crashed"):
            return Outcome(status)
        refused = record["own_stop"] in _CLAIMS and not record["success"]
        failure = Outcome.FALSE_SUCCESS if refused else Outcome.NOT_SOLVED
        if self.status is not None:
            if record["success"]:
                return Outcome.LOCAL_MINIMUM if self.status == "unbounded" else Outcome.FALSE_SUCCESS
            # The check finds the status for any solver. One that claimed otherwise, or never looked, gets no credit.
            looked = record["own_stop"] == record["stop"] or sum(record["evaluations"].values()) > 1
            return Outcome.SOLVED if status == self.status and looked and not refused else failure
        if value is None or self.objective is None or violation is None:
            return Outcome.INACCURATE if record["success"] else failure
        if violation > self.allowed_violation:
            return Outcome.INACCURATE if record["success"] or (refused and self._is_near(record)) else failure
        if status == "infeasible":
            return failure
        excess = self.sign * (value - self.objective)
        if excess <= self.tolerance * self.scale:
            idle = value == record["start_objective"]
            return Outcome.SOLVED if self.confirmed or not (refused or idle) else failure
        if record["success"] and self.rule == REFERENCE and self._has_the_parameters(record):
            return Outcome.SOLVED
        if any(abs(value - other) <= self.tolerance * max(abs(other), self.scale) for other in self.local_minima):
            return Outcome.LOCAL_MINIMUM
        if record["success"]:
            same = _NEAR * self.tolerance * self.scale if self.rule == REFERENCE else self.near
            return Outcome.INACCURATE if excess <= same else Outcome.LOCAL_MINIMUM
        if refused and any(abs(value - other) <= _LOOSE * abs(other) for other in self.local_minima):
            return Outcome.LOCAL_MINIMUM
        return Outcome.INACCURATE if refused and self._is_near(record) else failure

    def _is_near(self, record: Mapping[str, Any]) -> bool:
        """Whether a loose tolerance explains the end of this run. One that never left its start has no such excuse."""
        value, found = record["objective"], record["parameters"]
        if not self.confirmed or value == record["start_objective"]:
            return False
        agree = self.parameters.keys() == found.keys() and (digits(found, self.parameters) or 0) >= _LOOSE_DIGITS
        feasible = record["violation"] <= _NEAR * self.allowed_violation
        return feasible and (agree or abs(value - self.objective) <= self.near)

    def _has_the_parameters(self, record: Mapping[str, Any]) -> bool:
        """In large units, rounding alone can keep the right point's objective far from a target of zero."""
        found = record["parameters"]
        return self.parameters.keys() == found.keys() and all(
            abs(found[name] - wanted) <= self.tolerance * abs(wanted) for name, wanted in self.parameters.items()
        )

    def reached(self, trail: np.ndarray, solved: bool, levels: Iterable[float]) -> dict[str, dict[str, Any] | None]:
        """For each tolerance, the cost of the first feasible point within it. See `Finding.trail`."""
        goal = math.nan if self.objective is None else self.objective
        with np.errstate(over="ignore", invalid="ignore"):
            excess = np.where(trail[:, 1] <= self.allowed_violation, self.sign * (trail[:, 0] - goal), math.inf)
        costs: dict[str, dict[str, Any] | None] = {}
        for tolerance in levels:
            rows = trail[excess <= tolerance * self.scale] if solved or self.confirmed else trail[:0]
            rows = trail[-1:] if solved and tolerance >= self.tolerance and not len(rows) else rows
            counts = [int(count) if count == count else None for count in rows[:1, 2:].ravel().tolist()]
            costs[tolerance_key(tolerance)] = dict(zip(COUNTS, counts, strict=False)) or None
        return costs

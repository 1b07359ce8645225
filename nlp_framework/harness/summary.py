"""What each solver achieved over a whole study."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from nlp_framework.harness.judging import recorded_iterations

COSTS = {"iterations": 1, "function": 1, "gradient": 1, "seconds": 1e-9}
"""With the least that each counts as, since a cost of nothing would take the whole mean to zero."""


class _Mean:
    """Geometric. None of no costs, and 0 of a cost that is never incurred, such as a simplex's gradients."""

    def __init__(self) -> None:
        self.count, self.logarithm, self.incurred = 0, 0.0, False

    def add(self, cost: float, least: float) -> None:
        self.count += 1
        self.logarithm += math.log(max(cost, least))
        self.incurred |= cost > 0

    @property
    def value(self) -> float | None:
        return math.exp(self.logarithm / self.count) * self.incurred if self.count else None


def summarise(solvers: Iterable[str], records: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    outcomes: dict[str, Counter[str]] = {name: Counter() for name in solvers}
    means: dict[tuple[str, str], _Mean] = defaultdict(_Mean)
    for record in records:
        outcomes[record["solver"]][record["outcome"]] += 1
        if record["solved"]:
            costs = {**record, **record["evaluations"], "iterations": recorded_iterations(record)}
            for cost in (cost for cost in COSTS if costs[cost] is not None):
                means[record["solver"], cost].add(costs[cost], COSTS[cost])
    return [
        {"solver": name, "runs": found.total() - found["unsupported"], "solved": found["solved"]}
        | {cost: means[name, cost].value for cost in COSTS}
        | {"outcomes": dict(found)}
        for name, found in outcomes.items()
    ]

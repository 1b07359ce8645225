"""What each solver achieved over a whole study."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from nlp_framework.harness.judging import recorded_iterations

COSTS = ("iterations", "function", "gradient", "seconds")


def summarise(solvers: Iterable[str], records: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    outcomes: dict[str, Counter[str]] = {name: Counter() for name in solvers}
    logarithms: dict[tuple[str, str], float] = defaultdict(float)
    counted: Counter[tuple[str, str]] = Counter()
    for record in records:
        outcomes[record["solver"]][record["outcome"]] += 1
        if record["solved"]:
            costs = {**record, **record["evaluations"], "iterations": recorded_iterations(record)}
            for cost in (cost for cost in COSTS if costs[cost] is not None):
                counted[record["solver"], cost] += 1
                # A count of none stands as one, or it would take the whole mean to zero.
                logarithms[record["solver"], cost] += math.log(max(costs[cost], 1e-9 if cost == "seconds" else 1))
    return [
        {"solver": name, "runs": found.total() - found["unsupported"], "solved": found["solved"]}
        | {
            cost: math.exp(logarithms[name, cost] / counted[name, cost]) if counted[name, cost] else None
            for cost in COSTS
        }
        | {"outcomes": dict(found)}
        for name, found in outcomes.items()
    ]

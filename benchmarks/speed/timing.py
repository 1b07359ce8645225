"""Times two calls side by side."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple


class Row(NamedTuple):
    workload: str
    peer: str
    ours: float
    theirs: float
    target: float
    note: str = ""


def seconds(call: Callable[[], Any], least: float = 0.002) -> float:
    """The mean time of as many calls as fill `least` seconds."""
    count, began = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - began) < least or not count:
        call()
        count += 1
    return elapsed / count


def best_times(calls: Sequence[Callable[[], Any]], rounds: int = 5, least: float = 0.002) -> list[float]:
    """Each call's best round. They take turns, so drift hits them all."""
    times = [[seconds(call, least) for call in calls] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def side_by_side(pairs: Iterable[tuple[Callable[[], Any], ...]], rounds: int = 5) -> list[float]:
    """For each side, the geometric mean over the cases of its best round."""
    best = [best_times(calls, rounds) for calls in pairs]
    return [geometric_mean(column) for column in zip(*best, strict=True)]


def spell(duration: float) -> str:
    if duration == math.inf:
        return "failed"
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if duration >= size or unit == "µs":
            return f"{float(f'{duration / size:.3g}'):g} {unit}"
    raise AssertionError

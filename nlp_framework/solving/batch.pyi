from typing import Any, NamedTuple

import numpy as np

from nlp_framework.core.usage import Usage

class Batch(NamedTuple):
    x: np.ndarray
    objective: np.ndarray
    verdict: np.ndarray
    stop: np.ndarray
    iterations: np.ndarray
    at_kink: np.ndarray
    ordinary: np.ndarray
    variance: np.ndarray

def solve_many(
    problem: Any,
    solver: Any,
    options: dict[str, Any],
    count: int,
    *,
    columns: Any = None,
    picks: Any = None,
    starts: Any = None,
    threads: Any = None,
    with_variance: bool = False,
    progress: Any = None,
    usages: set[Usage] | None = None,
) -> Batch | None: ...

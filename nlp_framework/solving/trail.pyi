from collections.abc import Callable
from typing import Any

import numpy as np

from nlp_framework.solving.session import Outcome, Session

class Trail: ...

def solve_watched(
    session: Session, start: np.ndarray, seed: int, truth: Callable[[np.ndarray], tuple[float, float]] | None = None
) -> tuple[Outcome, np.ndarray]: ...
def end_at(run: Any, x: np.ndarray, stop: int) -> None: ...

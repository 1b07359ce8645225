from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

class QPResult(NamedTuple):
    status: str
    x: np.ndarray
    multipliers: np.ndarray
    active: np.ndarray
    iterations: int

def solve_qp(
    factor: ArrayLike,
    gradient: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    rows: ArrayLike | None = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    *,
    active: ArrayLike | None = None,
    penalty: ArrayLike | None = None,
) -> QPResult: ...

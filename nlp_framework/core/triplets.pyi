from typing import Any

import numpy as np

from nlp_framework.linalg.sparse import Pattern

def is_sparse_matrix(value: Any) -> bool: ...
def triplets(matrix: Any, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def add_triplets(
    pattern: Pattern,
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weight: float,
    out: np.ndarray,
    symmetric: bool = False,
) -> int: ...

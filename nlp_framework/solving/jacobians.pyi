from typing import Any

import numpy as np

from nlp_framework.linalg.sparse_covariance import Entries

def jacobians_at(problem: Any, x: np.ndarray) -> tuple[Entries, Entries] | None: ...

from typing import Any

import numpy as np

def run_once(plan: Any, x: np.ndarray, size: int) -> np.ndarray: ...

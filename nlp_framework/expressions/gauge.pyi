from typing import Any, Self

import numpy as np

class Gauge:
    def __new__(cls, piece: Any) -> Self: ...
    def distances(self, x: np.ndarray, sizes: np.ndarray) -> tuple[list[int], np.ndarray, np.ndarray]: ...

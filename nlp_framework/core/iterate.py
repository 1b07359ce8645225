"""What a run hands to Python code: an iterate for the callback, and the signal that the run is over."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class RunStopped(BaseException):
    """Raised by a `Run` that has reached its limit of evaluations or time, to unwind a Python solver.

    It is no `Exception`, so that a library's own `except Exception` lets it through. The framework catches it.
    """


class Iterate:
    """The callback's argument: `x`, `parameters`, and the history's columns as attributes or by key."""

    def __init__(self, x: np.ndarray, names: Sequence[str], row: dict[str, Any]) -> None:
        self.x = x
        self._names = names
        self._row = row
        self.__dict__.update(row)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self._names, self.x.tolist(), strict=True))

    def __getitem__(self, key: str) -> Any:
        return self.x if key == "x" else self._row[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.x, dtype=dtype)

    def __repr__(self) -> str:
        return f"Iterate(x={self.x}, {', '.join(f'{name}={value}' for name, value in self._row.items())})"

"""Numbers and content as the user gives them, turned into what a problem can keep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Start = Mapping[str, Any] | Sequence[float] | np.ndarray


def frozen(values: Any) -> np.ndarray:
    array = np.array(values, dtype=float)
    array.setflags(write=False)
    return array


def by_label(values: Any) -> Any:
    """A pandas Series of named values as a mapping: read in order, they could go to the wrong parameters."""
    if hasattr(values, "index") and hasattr(values, "to_dict") and all(isinstance(key, str) for key in values.index):
        return values.to_dict()
    return values


def real_array(values: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Numbers as float64. Raises TypeError or ValueError for text, None, complex numbers or another shape."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiuO" or (shape is not None and array.shape != shape):
        raise TypeError
    if array.dtype.kind == "O" and any(value is None or isinstance(value, str) for value in array.flat):
        raise TypeError
    return array.astype(float)


def copied(value: Any) -> Any:
    """Content that shares nothing that could change."""
    if isinstance(value, Mapping):
        return {key: copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [item if type(item) is float else copied(item) for item in value]
    return value.copy() if isinstance(value, np.ndarray) else value

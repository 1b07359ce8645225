"""Columns that are already in memory: sequences, arrays, and pandas or polars frames."""

import math
import numbers
from collections.abc import Iterable, Mapping, Set, Sized
from decimal import Decimal
from typing import Any

import numpy as np

from nlp_framework.errors import DataError
from nlp_framework.files.notation import JOINER, BadCell, Context, read_numbers
from nlp_framework.files.table_options import Options


class BadColumn(Exception):
    """A value that is no column at all. Its text completes the sentence "column 'x' ..."."""


def named_columns(source: Any) -> list[tuple[str, Any]]:
    """The columns of a mapping, a structured array or a frame. Frames are known by their methods, not imported."""
    if isinstance(source, Mapping):
        return [(str(name), values) for name, values in source.items()]
    if isinstance(source, np.ndarray) and source.dtype.names:
        return [(name, source[name]) for name in source.dtype.names]
    if hasattr(type(source), "get_columns"):  # polars
        return [(series.name, series) for series in source.get_columns()]
    if hasattr(type(source), "columns") and hasattr(type(source), "iloc"):  # pandas
        columns = [(str(name), series) for name, series in source.items()]
        levels = [name for name in source.index.names if isinstance(name, str) and name not in source.columns]
        return columns + [(name, source.index.get_level_values(name)) for name in levels]
    advice = " Call its collect() first." if hasattr(type(source), "collect") else ""
    raise DataError(
        "The data must be a file's path, a mapping of names to columns such as {'x': x, 'y': y}, a structured "
        f"array, or a pandas or polars frame, not {type(source).__name__}.{advice}"
    )


def to_floats(values: Any, options: Options, context: Context) -> np.ndarray:
    """Convert a column to float64 with NaN for what is missing, or raise BadCell or BadColumn."""
    if isinstance(values, str | bytes | Mapping | Set) or not (
        isinstance(values, Sized) and isinstance(values, Iterable)
    ):
        raise BadColumn(f"must be a list or an array of numbers, not {type(values).__name__}.")
    if not hasattr(values, "__array__"):
        return _from_objects(list(values), options, context)
    # Testing for a subclass first spares plain arrays the import of numpy.ma.
    is_subclass = isinstance(values, np.ndarray) and type(values) is not np.ndarray
    mask = np.ma.getmaskarray(np.asanyarray(values)) if is_subclass else None
    array = np.asarray(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise BadColumn(f"must have one dimension, but its shape is {array.shape}.")
    if array.dtype.kind in "mM":
        raise BadColumn("holds dates or durations. Convert them to numbers in a unit of your choice.")
    if array.dtype.kind in "cV":
        raise BadColumn(f"holds {array.dtype} values, not real numbers.")
    if array.dtype.kind in "biuf":
        floats = array.astype(np.float64, copy=False)
        return floats if mask is None else np.where(mask.ravel(), np.nan, floats)
    objects = array if mask is None else np.where(mask.ravel(), np.array(None), array.astype(object))
    return _from_objects(objects.tolist(), options, context)


def text_of(values: Iterable[Any]) -> str:
    """The strings among a column's values, joined, with every other cell empty."""
    return JOINER.join(value.replace(JOINER, "\ufffd") if isinstance(value, str) else "" for value in values)


def _from_objects(values: list[Any], options: Options, context: Context) -> np.ndarray:
    if set(map(type, values)) <= {float, int, bool, type(None), np.float64}:
        try:
            return np.array(values, dtype=np.float64)
        except OverflowError:
            pass  # the loop below finds the row
    values = [value.decode("latin-1") if isinstance(value, bytes) else value for value in values]
    floats = read_numbers(text_of(values), options, context)
    for index, value in enumerate(values):
        if not isinstance(value, str):
            floats[index] = _to_float(value, index)
    return floats


def _to_float(value: Any, index: int) -> float:
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return math.nan
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, np.timedelta64) or not isinstance(value, numbers.Real | Decimal | np.bool_):
        raise BadCell(index, f"{value!s:.60} is a {type(value).__name__}, not a number.")
    try:
        return float(value)
    except (OverflowError, ValueError):
        raise BadCell(index, "the value does not fit a floating-point number.") from None

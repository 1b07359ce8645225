"""The data of `fit_many`: columns that all the fits share, and 2-D ones with a row for each fit."""

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np

from nlp_framework.errors import DataError
from nlp_framework.expressions.sweep import is_finite
from nlp_framework.files.table import Table
from nlp_framework.problem.regression import WEIGHTS, Model, Regression

_CELLS_AT_A_TIME = 1 << 18


def read_columns(model: Model, table: Table, weights: Any) -> list[np.ndarray]:
    """The model's columns as float64, each with one dimension or two, and all of one length along the last."""
    columns = []
    for name in model.columns:
        source, name = (Table({"weights": weights}, table._options), "weights") if name == WEIGHTS else (table, name)
        found = source.find(name)
        values = None if found is None else source._lookup(found)
        columns.append(_stack(source, name, values) if _is_stack(values) else source.column(name))
    rows, counts = {column.shape[-1] for column in columns}, {len(column) for column in columns if column.ndim == 2}
    if len(rows) > 1 or len(counts) > 1:
        shapes = ", ".join(
            f"'{'weights' if name == WEIGHTS else name}' {column.shape}"
            for name, column in zip(model.columns, columns, strict=True)
        )
        raise DataError(f"Each column must have the shape (points,) or (fits, points), but they are: {shapes}.")
    return columns


def _is_stack(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return bool(values) and isinstance(values[0], Sized) and not isinstance(values[0], str | bytes)
    return len(getattr(values, "shape", ())) > 1


def _stack(table: Table, name: str, values: Any) -> np.ndarray:
    if isinstance(values, list | tuple):
        if len({len(row) if isinstance(row, Sized) else -1 for row in values}) > 1:
            raise DataError(f"The rows of '{name}' differ in length. Pad the short data sets with NaN.")
        shape: tuple[int, ...] = (len(values), len(values[0]))
        arrays = all(type(row) is np.ndarray for row in values)
        cells = np.concatenate(values, axis=None) if arrays else [cell for row in values for cell in row]
    else:
        shape, cells = values.shape, (values if np.ma.isMaskedArray(values) else np.asarray(values)).ravel()
    if len(shape) != 2 or len(cells) != shape[0] * shape[1]:
        raise DataError(f"'{name}' has more than two dimensions. Reshape it to (fits, points).")
    return _Flattened({name: cells}, table._options, shape[1]).column(name).reshape(shape)


class _Flattened(Table):
    """A 2-D column laid end to end, so that it is converted, and complained of, as any other column is."""

    def __init__(self, columns: dict[str, Any], options: Any, points: int) -> None:
        super().__init__(columns, options)
        self.points = points

    def describe_rows(self, indices: Any) -> str:
        fit, point = divmod(next(iter(indices)), self.points)
        return f"data set {fit + 1}, row {point + 1}"


class Screening:
    """The rows that each fit uses, by the rules of `Regression`, and the data sets that those rules refuse."""

    def __init__(self, model: Model, columns: list[np.ndarray], count: int, start: np.ndarray) -> None:
        self.columns = columns
        self.used: np.ndarray | None = None
        """None if every fit uses every row."""
        self.dropped = np.zeros(count, dtype=bool)
        """Whether a row was dropped for a missing value."""
        shape = (count, columns[0].shape[-1])
        self.rows = np.full(count, shape[1])
        refused: Any = np.zeros(count, dtype=bool)
        weights = _weights(model, columns, shape, start) if model.has_known_weights and min(shape) else np.ones(1)
        if not (all(map(is_finite, [*columns, weights])) and (weights > 0).all()):
            missing, infinite = np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool)
            for column in columns:
                missing |= np.isnan(column)
                infinite |= np.isinf(column)
            self.used = ~missing & (weights != 0)
            refused = (self.used & (infinite | ~((weights > 0) & (weights < np.inf)))).any(axis=1)
            self.rows, self.dropped = self.used.sum(axis=1), (missing & (weights != 0)).any(axis=1)
        self.refused = refused | (self.rows < max(model.unknowns, 1))

    def groups(self, wanted: np.ndarray) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
        """The fits that have the same number of rows, with their columns closed up."""
        for size in np.flatnonzero(np.bincount(self.rows[wanted])).tolist():
            fits = np.flatnonzero(wanted & (self.rows == size))
            columns = [c if c.ndim == 1 or len(fits) == len(wanted) else c[fits] for c in self.columns]
            if self.used is not None and size < self.used.shape[1]:
                used = self.used[fits]
                columns = [np.broadcast_to(column, used.shape)[used].reshape(-1, size) for column in columns]
            yield fits, columns


def _weights(model: Model, columns: list[np.ndarray], shape: tuple[int, int], start: np.ndarray) -> np.ndarray:
    assert model.weight is not None
    names = model.columns_of(model.weight)
    if all(column.ndim == 1 for name, column in zip(model.columns, columns, strict=True) if name in names):
        shape = (1, shape[1])
    weights, step = np.empty(shape), 1 + _CELLS_AT_A_TIME // shape[1]
    for first in range(0, shape[0], step):
        part = weights[first : first + step]
        block = [
            np.broadcast_to(c if c.ndim == 1 else c[first : first + len(part)], part.shape).ravel() for c in columns
        ]
        part[:] = Regression.of_columns(model, block).values(model.weight, start).reshape(part.shape)
    return weights

"""A fitted model's values at any data, with bands by the delta method."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import DataError, ProblemError
from nlp_framework.files.table import read_table
from nlp_framework.inference.estimates import Estimates
from nlp_framework.linalg.covariance import lengths
from nlp_framework.problem.regression import WEIGHTS, Model, Regression

BANDS = ("confidence", "prediction")


class Band(NamedTuple):
    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def predict(
    fit: Estimates,
    data: Any = None,
    band: Any = None,
    level: float = 0.95,
    weights: Any = None,
    options: dict[str, Any] | None = None,
) -> np.ndarray | Band:
    if band is not None and band not in BANDS:
        raise ProblemError(f"'band' must be 'confidence' or 'prediction', not {band!r:.60}.")
    if weights is not None and band != "prediction":
        raise ProblemError("'weights' set the width of a prediction band, so they need band='prediction'.")
    rows = fit._problem._regression
    model = rows.model
    weighted = band == "prediction" and weights is None and model.weight is not None
    if data is not None:
        rows = _new_rows(model, data, weighted, options or {})
    value = rows.values(model.prediction, fit.x)
    for name in model.columns_of(model.prediction):
        value[np.isnan(rows.column(name))] = np.nan
    if band is None:
        return value
    errors = fit._errors
    if errors.obstacle_to_bands or errors.spread is None:
        raise ProblemError(f"There is no {band} band without standard errors: {errors.obstacle_to_bands}.")
    with np.errstate(all="ignore"):
        slopes = rows.derivatives(model.prediction, fit.x)
        width = lengths(slopes @ errors.spread.root, 1)
        width[errors.spread.undetermined(slopes)] = np.nan
        if band == "prediction":
            known = rows.values(model.weight, fit.x) if weighted else _given_weights(weights, rows.rows)
            for row in np.flatnonzero(known < 0)[:1]:
                raise DataError(f"The weight of row {row + 1} is {known[row]:g}, but must not be negative.")
            width = np.hypot(width, 1 / np.sqrt(known))
        width *= fit._quantile(level) * errors.sigma
        return Band(value, value - width, value + width)


def _new_rows(model: Model, data: Any, weighted: bool, options: dict[str, Any]) -> Regression:
    """The columns that are needed; the others are left empty. A single number stands for a constant column."""
    constants = set()
    if isinstance(data, Mapping):
        constants = {name for name, value in data.items() if isinstance(value, Real)}
        data = {name: [value] if name in constants else value for name, value in data.items()}
    table = read_table(data, **options)
    names = model.columns_of(model.prediction)
    for name in model.columns_of(model.weight) if weighted and model.weight is not None else ():
        if name == WEIGHTS or table.find(name) is None:
            column = "" if name == WEIGHTS else f"a column '{name}' or "
            raise DataError(
                f"The fit is weighted, so a prediction band needs the new rows' weights: give {column}weights=."
            )
        names.append(name)
    columns = {name: table.column(name) for name in names or [*filter(table.find, model.columns), *table.names][:1]}
    sizes = {name: len(column) for name, column in columns.items() if table.find(name) not in constants}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"'{name}' has {size}" for name, size in sizes.items())
        raise DataError(f"{table.label}: the columns must have the same number of rows, but {found}.")
    size = next(iter(sizes.values()), 1)
    return Regression.of_columns(model, [np.broadcast_to(columns.get(name, np.nan), size) for name in model.columns])


def _given_weights(weights: Any, rows: int) -> np.ndarray:
    if weights is None or isinstance(weights, Real):
        return np.full(rows, 1.0 if weights is None else float(weights))
    column = read_table({"weights": weights}).column("weights")
    if len(column) != rows:
        raise DataError(f"There are {len(column)} weights for {rows} rows.")
    return column

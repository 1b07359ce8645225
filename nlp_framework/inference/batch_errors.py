"""The standard errors of many fits, equal to those that each would have alone."""

from typing import Any

import numpy as np

from nlp_framework.inference.refits import ACCEPTABLE, columns_of_fit, with_columns
from nlp_framework.inference.standard_errors import find_errors
from nlp_framework.linalg.covariance import lengths
from nlp_framework.problem.regression import Model, Regression
from nlp_framework.solving.engine import run_solver

_CELLS_AT_A_TIME = 1 << 18


def batch_errors(problem: Any, columns: list[np.ndarray], batch: Any, absolute_sigma: bool) -> np.ndarray:
    free = problem.lower < problem.upper
    freedom = problem._regression.rows - int(free.sum())
    errors = np.sqrt(batch.variance)
    if not absolute_sigma:
        errors *= np.sqrt(batch.objective / freedom)[:, None] if freedom > 0 else np.nan
    # The compiled loop leaves out the fits with an active constraint or a doubtful rank. At a kink there are none.
    doubtful = np.zeros(len(errors), dtype=bool)
    doubtful[np.flatnonzero(~(np.isfinite(batch.variance) & ((batch.variance > 1e-300) | ~free))) // problem.n] = True
    doubtful &= (batch.verdict <= ACCEPTABLE) & (batch.at_kink == 0)
    if doubtful.any() and not problem.constraint_names:
        at_bound = free & ((batch.x == problem.lower) | (batch.x == problem.upper))
        fits = np.flatnonzero(doubtful & at_bound.any(axis=1))
        step = 1 + _CELLS_AT_A_TIME // (problem.n * (problem._regression.rows + problem.n))
        for part in (fits[first : first + step] for first in range(0, len(fits), step)):
            found = _errors_at_bounds(problem._regression.model, columns, part, batch.x, at_bound[part] | ~free)
            doubtful[part] = np.isnan(found).any(axis=1)
            if not absolute_sigma:
                found *= np.sqrt(batch.objective[part] / (freedom + at_bound[part].sum(axis=1)))[:, None]
            errors[part] = np.where(at_bound[part], np.nan, found)
    for k in np.flatnonzero(doubtful).tolist():
        one, x = with_columns(problem, columns_of_fit(columns, k)), batch.x[k]
        outcome = run_solver(one, "auto", x, 1, {"max_iterations": 0})
        errors[k] = lengths(find_errors(one, x, batch.objective[k], outcome, True, absolute_sigma).root(len(x)), 1)
    errors[np.ix_(np.isfinite(batch.objective), ~free)] = 0
    return errors


def _errors_at_bounds(
    model: Model, columns: list[np.ndarray], fits: np.ndarray, x: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """The roots of diag (J'J)^-1 without the `held` columns, for a stack of fits; NaN where the rank is in doubt."""
    rows = [
        Regression.of_columns(model, columns_of_fit(columns, k)).derivatives(model.formulas.per_row, x[k]) for k in fits
    ]
    # A held parameter gets a row and a column of its own, so that all the matrices have one shape.
    jacobians = np.concatenate([np.where(held[:, None], 0.0, rows), held[:, None] * np.eye(x.shape[1])], axis=1)
    with np.errstate(all="ignore"):
        sizes = np.sqrt(np.einsum("kij,kij->kj", jacobians, jacobians))
        usable = ((sizes > 1e-140) & (sizes < 1e140)).all(axis=1)
        scaled = np.where(usable[:, None, None], jacobians / sizes[:, None], 0.0)
        _, singular, directions = np.linalg.svd(np.linalg.qr(scaled, mode="r"))
        errors = np.linalg.norm(directions / singular[:, :, None], axis=1) / sizes
    return np.where(singular[:, -1:] > 1e-8, errors, np.nan)

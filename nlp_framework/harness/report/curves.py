"""What is drawn for one problem: its runs' convergence and, for a regression, their fits. All of it is thinned."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nlp_framework.expressions.sweep import pack, tabulate
from nlp_framework.harness.study import Judged, ProblemInfo, Record
from nlp_framework.problem.problem import Problem

MOST_ITERATES = 48
MOST_ROWS = 400
_CURVE_POINTS = 300
_FLOOR, _CEILING = -16, 100


def error_label(problem: ProblemInfo) -> str:
    if problem.target is None:
        return "Constraint violation" if _is_infeasible(problem) else "Size of the objective"
    return "Least relative error in the objective" + (", or violation if larger" if problem.constraints else "")


def _is_infeasible(problem: ProblemInfo) -> bool:
    """Without a target, either the objective is unbounded or nobody found a feasible point."""
    return problem.constraints > 0 and not (problem.reference and problem.reference.status == "unbounded")


def progress(run: Judged, problem: ProblemInfo) -> tuple[np.ndarray, np.ndarray]:
    """The rows of its trail at which a run did better than before, and their errors on the scale of the tolerance."""
    target, trail = run.target, run.trail[np.isfinite(run.trail[:, :2]).all(axis=1)]
    objective, violation = trail[:, 0], trail[:, 1]
    with np.errstate(all="ignore"):
        if target.objective is not None:
            beyond = np.where(violation > 0, violation * target.tolerance / target.allowed_violation, 0)
            errors = merits = np.maximum(target.sign * (objective - target.objective) / target.scale, beyond)
        elif _is_infeasible(problem):
            errors = merits = violation
        else:
            errors, merits = np.abs(objective), target.sign * objective
    better = merits < np.minimum.accumulate(np.append(np.inf, merits))[:-1]
    return trail[better], errors[better]


def convergence(run: Judged, problem: ProblemInfo, spent: Callable[[np.ndarray], np.ndarray]) -> dict[str, Any] | None:
    """The steps of `progress`, on to the end of the run: their costs, and the decimal logarithms of their errors."""
    rows, errors = progress(run, problem)
    if not len(rows):
        return None
    if not np.array_equal(rows[-1, 2:], run.trail[-1, 2:], equal_nan=True):
        rows, errors = np.vstack([rows, run.trail[-1]]), np.append(errors, errors[-1])
    with np.errstate(divide="ignore"):
        exponents = np.clip(np.log10(errors), _FLOOR, _CEILING)
    kept = thin(exponents)
    return {
        "iterations": None if np.isnan(rows[:, 2]).any() else rows[kept, 2].astype(int).tolist(),
        "evaluations": [round(cost) for cost in np.maximum(spent(rows[kept]), 1).tolist()],
        "errors": exponents[kept].round(2).tolist(),
    }


def thin(heights: np.ndarray) -> np.ndarray:
    """Which points to keep: both ends, and points at equal distances along the curve as a logarithmic axis draws it."""
    count = len(heights)
    if count <= MOST_ITERATES:
        return np.arange(count)
    rises = np.abs(np.nan_to_num(np.diff(heights)))
    widths = np.diff(np.log(np.arange(1, count + 1)))
    length = np.cumsum(widths / widths.sum() + rises / (rises.sum() or 1))
    ends = np.searchsorted(length, np.linspace(0, length[-1], MOST_ITERATES // 2))
    # Both ends of each segment, or a sudden fall would be drawn as a slope.
    return np.unique([ends, ends + 1])


def fits(problem: Problem, records: Mapping[int, Record]) -> tuple[dict[str, Any], dict[int, int]] | None:
    """A regression's data and its distinct fitted curves; and for each of `records`, the number of its curve."""
    data = problem._regression
    if data is None:
        return None
    model = data.model
    points = {s: np.array(record["x"], dtype=float) for s, record in records.items() if record["x"]}
    points = {s: x for s, x in points.items() if np.isfinite(x).all()}
    # The left side of a model may hold parameters too.
    best = next((x for s, x in points.items() if records[s]["solved"]), problem.start)
    response = data.values(model.response, best)
    predictors = sorted(model.formulas.graph.leaves([model.prediction])[1])
    single = len(predictors) == 1
    across = data.column(model.columns[predictors[0]]) if single else np.argsort(np.argsort(response)) + 1.0
    rows = np.argsort(across, kind="stable")
    rows = rows[np.isfinite(response[rows])]
    if not len(rows):
        return None
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_ROWS)).round().astype(int)]
    if single:
        # Closer together where the data are, so that a narrow peak is drawn as finely as it was measured.
        grid = np.interp(np.linspace(0, len(rows) - 1, _CURVE_POINTS), np.arange(len(rows)), across[rows])
        block, _ = pack([grid] * len(model.columns), len(grid))
    else:
        grid = across[rows]
        block, _ = pack([data.column(name)[rows] for name in model.columns], len(grid))
    tape = model.formulas.tape("row_values", model.prediction)
    curves: dict[tuple[float | None, ...], int] = {}
    numbers = {}
    for s, x in points.items():
        curve = _rounded(tabulate(tape, x, block, len(grid)), response[rows], 3)
        numbers[s] = curves.setdefault(tuple(curve), len(curves))
    fit = {
        "note": model.text + (f" ({len(rows)} of {data.rows:,} rows are drawn)" if len(rows) < data.rows else ""),
        "across": model.columns[predictors[0]] if single else "Row, in order of the response",
        "response": model.text.partition("~")[0].strip(),
        "x": _rounded(across[rows], grid, 5),
        "y": _rounded(response[rows], response[rows], 4),
        "grid": _rounded(grid, grid, 5),
        "curves": list(curves),
    }
    return fit, numbers


def _rounded(values: np.ndarray, shown: np.ndarray, digits: int) -> list[float | None]:
    """To so many digits of the range that is shown, which may lie far from zero. None for what is far outside it."""
    low, high = float(shown.min()), float(shown.max())
    extent = min(high - low, 1e300) or abs(high) or 1.0
    decimals = digits - math.floor(math.log10(extent))
    return [round(value, decimals) if abs(value - low) < 1e3 * extent else None for value in values.tolist()]

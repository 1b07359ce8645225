"""What is drawn for one problem: its runs' convergence and, for a regression, their fits. All of it is thinned."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nlp_framework.expressions.sweep import pack, tabulate
from nlp_framework.harness.study import ProblemInfo, Record
from nlp_framework.problem.problem import Problem

MOST_ITERATES = 48
MOST_ROWS = 400
_CURVE_POINTS = 300
_FLOOR, _CEILING = -16, 100


def error_label(problem: ProblemInfo) -> str:
    if problem.target is None:
        return "Constraint violation" if _is_infeasible(problem) else "Size of the objective"
    return "Relative error in the objective" + (", or violation if larger" if problem.constraints else "")


def _is_infeasible(problem: ProblemInfo) -> bool:
    """Without a target, either the objective is unbounded or nobody found a feasible point."""
    return problem.constraints > 0 and not (problem.reference and problem.reference.status == "unbounded")


def convergence(record: Record, problem: ProblemInfo, tolerance: float) -> dict[str, list[Any]] | None:
    """The iterates' costs, and the decimal logarithms of their errors: on the scale that the tolerance applies to."""
    rows = [
        [row.get(name) for name in ("objective", "violation", "iteration", "evaluations", "gradients")]
        for row in record["history"] or ()
    ]
    if record["iterations"] is not None:
        counts = record["evaluations"]
        end = [record["objective"], record["violation"], record["iterations"], counts["function"], counts["gradient"]]
        rows += [end] if [end] != rows[-1:] else []
    if not rows:
        return None
    try:
        table = np.array(rows, dtype=float)
    except (TypeError, ValueError):  # the solver put something else in a column of one of these names
        return None
    objective, violation = table[:, 0], np.nan_to_num(table[:, 1])
    iterations, function, gradient = np.nan_to_num(table[:, 2:]).astype(int).T
    with np.errstate(all="ignore"):
        if problem.target is None:
            error = violation if _is_infeasible(problem) else np.abs(objective)
        else:
            excess = (objective - problem.target) * (-1 if problem.maximize else 1) / problem.scale
            error = np.maximum(excess, np.where(violation > 0, violation * tolerance / problem.allowed_violation, 0))
        exponents = np.clip(np.log10(error), _FLOOR, _CEILING)
    kept = thin(exponents)
    return {
        "iterations": iterations[kept].tolist(),
        "evaluations": np.maximum(function + gradient, 1)[kept].tolist(),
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

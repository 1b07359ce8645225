"""`nlp.fit_many`: one compiled model, fitted to many data sets."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nlp_framework.core.usage import Usage, idle_options
from nlp_framework.errors import DataError, NlpError, ProblemError
from nlp_framework.files.table import read_table
from nlp_framework.fitting.parameters import merge, read_start
from nlp_framework.fitting.single import open_table, read_flag
from nlp_framework.fitting.stacks import Screening, read_columns
from nlp_framework.fitting.templates import Template, find_template, read_settings
from nlp_framework.inference.batch_errors import batch_errors
from nlp_framework.inference.refits import ACCEPTABLE, columns_of_fit, refit, unsolved, with_columns
from nlp_framework.problem.definition import variant
from nlp_framework.problem.regression import WEIGHTS, Regression
from nlp_framework.problem.values import Start, real_array
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.engine import run_solver
from nlp_framework.solving.result import STATUSES, plain

_STATUS_NAMES = np.array([str(status) for status in STATUSES])
_EXPLAINED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """Arrays with one entry for each fit. The columns of `x` and `standard_errors` follow `names`."""

    names: tuple[str, ...]
    x: np.ndarray
    standard_errors: np.ndarray
    objective: np.ndarray
    success: np.ndarray
    status: np.ndarray
    iterations: np.ndarray
    rows: np.ndarray
    warnings: list[str]

    @property
    def parameters(self) -> dict[str, np.ndarray]:
        return dict(zip(self.names, self.x.T, strict=True))

    def to_dict(self) -> dict[str, Any]:
        return plain(vars(self))

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Fits of {', '.join(self.names[:8])}: {int(self.success.sum()):,} of {len(self):,} succeeded>"


def fit_many(
    formula: str,
    data: Any,
    start: Start,
    *,
    solver: str | Solver = "auto",
    weights: Any = None,
    loss: str | None = None,
    constraints: Any = None,
    constants: Mapping[str, Any] | None = None,
    define: Mapping[str, Any] | None = None,
    bounds: Any = None,
    fixed: str | Iterable[str] | Mapping[str, Any] | None = None,
    absolute_sigma: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Fits:
    """Like `fit`, once for each row of the 2-D columns of `data` or `weights`. Starts may differ from fit to fit.

    A data set that cannot be fitted fails alone, and `warnings` says why.
    """
    table, absolute_sigma = open_table(data, options), read_flag(absolute_sigma)
    start = read_start(start, formula, table, (constants, define, fixed))
    parameters, own_starts = _split_starts(merge(start, bounds, fixed), f"{formula} {define}")
    settings = read_settings(weights, loss, constraints, constants, define)
    template, first, parameters = find_template(formula, parameters, settings, table)
    try:
        columns = read_columns(template.model, table, weights)
    except DataError:
        template.require_columns(table)
        raise
    count, starts = _lay_out(template.problem.names, first, own_starts, columns)
    screening = Screening(template.model, columns, count, first)
    base = variant(template.problem, start=first, name="fit")

    batch, errors = unsolved(count, base.n), np.full((count, base.n), np.nan)
    squares = template.model.loss is None
    usages: set[Usage] = set()
    for fits, own in screening.groups(~screening.refused & np.isfinite(starts).all(axis=-1)):
        problem = with_columns(base, columns_of_fit(own, 0))
        begin = starts if starts.ndim == 1 else starts[fits]
        shared: dict[str, Any] = dict(threads=threads, usages=usages, with_variance=squares)
        found = refit(problem, solver, options, len(fits), columns=own, starts=begin, **shared)
        places = fits if len(fits) < count else slice(None)
        for whole, part in zip(batch, found, strict=True):
            whole[places] = part
        if squares:
            errors[places] = batch_errors(problem, own, found, absolute_sigma)
    batch.x[~np.isfinite(batch.objective)] = np.nan
    success = batch.verdict <= ACCEPTABLE
    status = _STATUS_NAMES[batch.verdict]
    warnings = [*base.warnings, *idle_options(usages)]
    warnings += _warnings(template, columns, starts, screening, success, status, batch.objective)
    if not squares:
        warnings.append("No standard errors, because their formula holds for squares and not for this loss.")
    return Fits(
        base.names, batch.x, errors, batch.objective, success, status, batch.iterations, screening.rows, warnings
    )


def _split_starts(parameters: dict[str, Any], text: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The parameters with one start each, and the starts that differ from fit to fit."""
    own = {}
    for name, entry in parameters.items():
        fields = entry if isinstance(entry, Mapping) else {"start": entry}
        value: Any = fields.get("start")
        if not isinstance(value, list | tuple) and not np.ndim(value):
            continue
        try:
            values = real_array(value)
        except (TypeError, ValueError, OverflowError):
            raise ProblemError(f"The starts of '{name}' must be numbers, not {value!r:.60}.") from None
        is_vector = "size" in fields or bool(re.search(rf"(?<!\w){re.escape(str(name))}`?\s*\[", text))
        if values.ndim > 1 + is_vector:
            raise ProblemError(f"The starts of '{name}' have the shape {values.shape}, but each fit takes one.")
        if values.ndim > is_vector:
            own[name] = values
            usable = values[np.isfinite(values).all(axis=tuple(range(1, values.ndim)))]
            parameters[name] = {**fields, "start": usable[0] if len(usable) else np.zeros(values.shape[1:])}
            if fields.get("fixed") is True and values.ndim == 1:
                _check_fixed(name, usable, fields)
    return parameters, own


def _check_fixed(name: str, values: np.ndarray, fields: Mapping[str, Any]) -> None:
    for key, breaks in (("lower", np.less), ("upper", np.greater)):
        if isinstance(fields.get(key), int | float):
            for value in values[breaks(values, fields[key])][:1]:
                raise ProblemError(f"'{name}' is fixed at {value:g}, outside its bounds.")


def _lay_out(
    names: tuple[str, ...], first: np.ndarray, own: dict[str, np.ndarray], columns: list[np.ndarray]
) -> tuple[int, np.ndarray]:
    """The number of fits, and their start or starts."""
    counts = [len(column) for column in columns if column.ndim == 2] + [len(values) for values in own.values()]
    if not counts:
        raise DataError("fit_many needs a 2-D column, with one row for each fit. For a single data set use nlp.fit.")
    starts = np.tile(first, (counts[0], 1)) if own else first
    for name, values in own.items():
        if len(values) != counts[0]:
            raise ProblemError(f"'{name}' has {len(values)} starts, but there are {counts[0]} fits.")
        if values.ndim == 1:
            starts[:, names.index(name)] = values
        else:
            j = names.index(f"{name}[1]")
            starts[:, j : j + values.shape[1]] = values
    return counts[0], starts


def _warnings(
    template: Template,
    columns: list[np.ndarray],
    starts: np.ndarray,
    screening: Screening,
    success: np.ndarray,
    status: np.ndarray,
    objective: np.ndarray,
) -> list[str]:
    warnings = []
    if dropped := int(screening.dropped.sum()):
        warnings.append(f"Dropped rows with a missing value from {dropped:,} of {len(success):,} data sets.")
    failed = np.flatnonzero(~success).tolist()
    for k in failed[:_EXPLAINED]:
        reason = f"its status is '{status[k]}'."
        if not np.isfinite(objective[k]):
            reason = _refusal(template, columns_of_fit(columns, k), starts if starts.ndim == 1 else starts[k]) or reason
        warnings.append(f"The fit at index {k} failed: {reason}")
    if len(failed) > _EXPLAINED:
        warnings.append(f"{len(failed) - _EXPLAINED:,} more fits failed.")
    return warnings


def _refusal(template: Template, columns: list[np.ndarray], start: np.ndarray) -> str | None:
    """What `fit` would say of this data set."""
    named = dict(zip(template.model.columns, columns, strict=True))
    try:
        regression = Regression(template.model, read_table(named), start, named.get(WEIGHTS))
        run_solver(template.instance(regression, start, {}, "fit"), "auto", start, 1, {"max_iterations": 0})
    except NlpError as error:
        return str(error)
    return None

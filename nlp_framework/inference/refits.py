"""Many fits of one model: in compiled code where the solver allows it, and else one after another."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nlp_framework.core.stops import Stop
from nlp_framework.core.usage import Usage
from nlp_framework.errors import ProblemError
from nlp_framework.problem.definition import variant
from nlp_framework.problem.regression import Regression
from nlp_framework.solving.batch import Batch, solve_many
from nlp_framework.solving.engine import run_solver
from nlp_framework.solving.progress_line import progress_hidden
from nlp_framework.solving.result import STATUSES, Status

ACCEPTABLE = STATUSES.index(Status.ACCEPTABLE)
FAILED = STATUSES.index(Status.FAILED)


def unsolved(count: int, n: int) -> Batch:
    x = np.full((count, n), np.nan)
    verdict, stop = np.full(count, FAILED), np.full(count, int(Stop.UNDEFINED_START))
    iterations, at_kink = np.zeros((2, count), dtype=int)
    return Batch(x, np.full(count, np.nan), verdict, stop, iterations, at_kink, np.ones(count, dtype=int), x.copy())


def columns_of_fit(columns: list[np.ndarray], k: int) -> list[np.ndarray]:
    return [column[k] if column.ndim == 2 else column for column in columns]


def with_columns(problem: Any, columns: list[np.ndarray]) -> Any:
    return variant(problem, _regression=Regression.of_columns(problem._regression.model, columns))


def refit(
    problem: Any,
    solver: Any,
    options: dict[str, Any],
    count: int,
    *,
    starts: np.ndarray,
    threads: int | None,
    usages: set[Usage],
    columns: list[np.ndarray] | None = None,
    picks: np.ndarray | None = None,
    with_variance: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Batch:
    """`solve_many`, for any solver. One written in Python leaves `variance` NaN."""
    shared: dict[str, Any] = dict(starts=starts, threads=threads, with_variance=with_variance, progress=progress)
    batch = solve_many(problem, solver, options, count, columns=columns, picks=picks, usages=usages, **shared)
    if batch is not None:
        return batch
    data, batch = problem._regression, unsolved(count, problem.n)
    columns = columns or [data.column(name) for name in data.model.columns]
    for k in range(count):
        own = columns_of_fit(columns, k)
        one = with_columns(problem, own if picks is None else [column[picks[k]] for column in own])
        try:
            with progress_hidden():
                outcome = run_solver(one, solver, starts[k] if starts.ndim == 2 else starts, 1, options)
        except ProblemError:
            pass  # this data set cannot be evaluated at its start
        else:
            batch.x[k], batch.objective[k], batch.verdict[k] = outcome.x(), outcome.objective, outcome.verdict
            batch.stop[k], batch.iterations[k], batch.at_kink[k] = outcome.stop, outcome.iterations, outcome.at_kink
            usages.add(outcome.usage())
        if progress is not None:
            progress(1)
    return batch

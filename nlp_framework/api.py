"""`nlp.solve`."""

import os
from typing import Any

from nlp_framework.inference.fit import Fit
from nlp_framework.problem.problem import Problem
from nlp_framework.problem.values import Start
from nlp_framework.registry.solver import Solver
from nlp_framework.registry.sources import load
from nlp_framework.solving.engine import run_solver
from nlp_framework.solving.result import Result
from nlp_framework.solving.warm_start import WarmStart, warm_start


def solve(
    problem: Problem | str | os.PathLike[str],
    solver: str | Solver = "auto",
    *,
    start: Start | Result | WarmStart | None = None,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Solve a problem, or whatever `load` takes. For a regression the result is a `Fit`.

    `options` are the solver's own, the limits `max_iterations`, `max_evaluations` and `max_seconds`, a `callback`,
    and the stop rules. An earlier `Result` as the `start` gives its multipliers too, which `interior-point` uses.
    """
    if not isinstance(problem, Problem):
        problem = Problem.from_dict(problem) if isinstance(problem, dict) else load(problem)
    result = Result() if problem._regression is None else Fit()
    if options or solver != "auto":
        result._request = solver, options
    first = warm_start(problem, start) if isinstance(start, Result) else start
    result._outcome = run_solver(problem, solver, first, threads, options)
    return result

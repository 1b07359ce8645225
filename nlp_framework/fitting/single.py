"""`nlp.fit`."""

from collections.abc import Iterable, Mapping
from typing import Any

from nlp_framework.errors import ProblemError
from nlp_framework.files.table import TABLE_OPTIONS, Table, read_table
from nlp_framework.fitting.parameters import merge, read_start
from nlp_framework.fitting.templates import read_settings, regression_problem
from nlp_framework.inference.fit import Fit
from nlp_framework.problem.values import Start
from nlp_framework.registry.solver import Solver
from nlp_framework.solving.engine import run_solver


def fit(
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
    name: str = "fit",
    bounds: Any = None,
    fixed: str | Iterable[str] | Mapping[str, Any] | None = None,
    absolute_sigma: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Fit:
    """Fit `formula`, such as "y ~ a * exp(-b * x)", to a mapping of columns, a frame or a file.

    `start` gives each parameter a number, or a mapping such as {"start": 1, "lower": 0}. `bounds` maps names to
    (lower, upper), and `fixed` lists names or maps them to values. `weights` is a formula or an array. `loss`,
    `constraints`, `constants` and `define` are as in a problem file. With `absolute_sigma` the weights are
    1 / variance, and the errors are not scaled by the residual variance.

    `options` are the table's (delimiter, decimal, thousands, encoding, sheet, header, missing) and the solver's.
    """
    table = open_table(data, options) if options else read_table(data)
    parameters = start if type(start) is dict else read_start(start, formula, table, (constants, define, fixed))
    if bounds is not None or fixed is not None:
        parameters = merge(parameters, bounds, fixed)
    settings = None
    if not (weights is loss is constraints is constants is define is None):
        settings = read_settings(weights, loss, constraints, constants, define)
    problem = regression_problem(formula, table, parameters, settings, weights, str(name))
    result = Fit()
    if absolute_sigma is not False:
        result.absolute_sigma = read_flag(absolute_sigma)
    result._request = solver, options
    result._outcome = run_solver(problem, solver, None, threads, options)
    return result


def open_table(data: Any, options: dict[str, Any]) -> Table:
    """Takes the table's options out of `options`."""
    return read_table(data, **{name: options.pop(name) for name in TABLE_OPTIONS if name in options})


def read_flag(absolute_sigma: Any) -> bool:
    if not (isinstance(absolute_sigma, int) or type(absolute_sigma).__name__ in ("bool", "bool_")):
        raise ProblemError(f"'absolute_sigma' must be True or False, not {absolute_sigma!r:.60}.")
    return bool(absolute_sigma)

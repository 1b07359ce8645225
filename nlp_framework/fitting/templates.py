"""Compiled models without data, kept so that a formula seen before costs nothing to compile.

Every fit goes through a template, new or kept, so keeping one cannot change a result.
"""

import re
import threading
from collections.abc import Hashable, Mapping
from math import inf
from typing import Any

import numpy as np

from nlp_framework.errors import DataError, ProblemError
from nlp_framework.files.table import Table
from nlp_framework.problem.problem import FormulaProblem, build
from nlp_framework.problem.reader import is_number
from nlp_framework.problem.regression import Header, Regression

MOST_KEPT = 128
LARGEST_KEPT = 10_000  # characters in the settings, and operations in the compiled model
LONGEST_SHARED = 4096  # rows: beyond, setting a solver up is cheap beside the fit

_NUMBERS = frozenset((float, int, np.float64))
_ATOMS = frozenset((str, float, int, bool, type(None)))
_kept: dict[Hashable, "Template"] = {}
_lock = threading.Lock()


class Template:
    """A regression problem that lacks its rows."""

    def __init__(self, content: dict[str, Any], table: Table, mentions_pi: bool) -> None:
        try:
            problem: Any = build(content | {"data": Header(table)}, {})
        except ProblemError as error:
            raise _explained(error, table, content["model"]) from None
        self.problem, self.model = problem, problem._regression.model
        self.shape = problem.shape
        self.sessions: dict[Any, Any] = {}
        # A column may take the name of a built-in constant. Nothing else in a model depends on the table.
        self.shadows = _shadows(table) if mentions_pi else None

    def instance(self, regression: Regression, start: np.ndarray, parameters: dict[str, Any], name: str) -> Any:
        problem = FormulaProblem()
        problem.__dict__ = self.problem.__dict__.copy()
        problem._regression, problem.start, problem.name = regression, start, name
        problem._content = problem._content | {"parameters": parameters}
        if regression.rows <= LONGEST_SHARED:
            problem._family = self.sessions, (self.shape, regression.rows)
        if regression.warnings:
            problem.warnings = regression.warnings + problem.warnings
        return problem

    def require_columns(self, table: Table) -> None:
        """Raise what compiling for this table would."""
        Template(self.problem._content, table, False)

    def is_small(self) -> bool:
        formulas = self.model.formulas
        sizes = (formulas.graph.size, self.problem._linear.pattern.size, self.problem.n)
        return max(sizes) <= LARGEST_KEPT


def find_template(
    formula: Any, parameters: dict[str, Any], settings: dict[str, Any] | None, table: Table
) -> tuple[Template, np.ndarray, dict[str, Any]]:
    """The template, the start as an array, and a copy of `parameters`. `settings` are a problem file's other keys."""
    key: Hashable
    start = None
    if _NUMBERS.issuperset(map(type, parameters.values())):
        key, parameters, values = tuple(parameters), parameters.copy(), list(parameters.values())
    else:
        parameters = _copied(parameters)
        key, values = _without_starts(parameters)
    try:
        if values and -inf < sum(values, 0.0) < inf:
            start = np.array(values, dtype=float)
            start.setflags(write=False)
    except OverflowError:
        pass
    if start is None:
        key = repr(parameters)
    if settings:
        settings = _copied(settings)
    key = (formula if type(formula) is str else repr(formula), key, repr(settings) if settings else None)
    template = _kept.get(key)
    if template is None or (template.shadows is not None and template.shadows != _shadows(table)):
        if not isinstance(formula, str):
            raise ProblemError(f"The formula must be text, such as 'y ~ a * exp(-b * x)', not {formula!r:.60}.")
        text = repr(key)
        content = {"model": formula, "parameters": parameters, **(settings or {})}
        template = Template(content, table, "pi" in text or "π" in text)
        if len(text) <= LARGEST_KEPT and template.is_small():
            with _lock:
                if len(_kept) >= MOST_KEPT:
                    del _kept[next(iter(_kept))]
                _kept[key] = template
    return template, template.problem.start if start is None else start, parameters


def regression_problem(
    formula: Any, table: Table, parameters: dict[str, Any], settings: dict[str, Any] | None, weights: Any, name: str
) -> Any:
    template, start, parameters = find_template(formula, parameters, settings, table)
    try:
        regression = Regression(template.model, table, start, weights)
    except DataError:
        template.require_columns(table)
        raise
    return template.instance(regression, start, parameters, name)


def read_settings(weights: Any, loss: Any, constraints: Any, constants: Any, define: Any) -> dict[str, Any]:
    """Weights that are an array are data, so only the fact that there are some goes into a template."""
    if not (weights is None or isinstance(weights, str) or is_number(weights)):
        weights = []
    settings = {"weights": weights, "loss": loss, "constraints": constraints, "constants": constants, "define": define}
    return {key: value for key, value in settings.items() if value is not None}


def _without_starts(parameters: dict[str, Any]) -> tuple[Hashable, list[float]]:
    """All that compiling depends on, and the starts; or no starts, unless each parameter has one number for it."""
    shape, values = [], []
    for name, entry in parameters.items():
        fields = entry if type(entry) is dict else {"start": entry}
        if type(fields.get("start")) not in _NUMBERS or "size" in fields:
            return None, []
        values.append(fields["start"])
        shape.append((name, fields if fields.get("fixed") else fields | {"start": None}))
    return repr(shape), values


def _copied(value: Any, depth: int = 0) -> Any:
    """In Python's own types, whose repr is exact, and out of the caller's reach."""
    if type(value) in _ATOMS:
        return value
    if depth > 12:
        raise ProblemError("The settings of the fit are nested too deeply.")
    if isinstance(value, np.longdouble):
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        return _copied(value.tolist(), depth + 1)
    if isinstance(value, list | tuple):
        return [_copied(item, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {key: _copied(item, depth + 1) for key, item in value.items()}
    if isinstance(value, str):
        return str.__str__(value)
    if is_number(value):
        return float(value)
    raise ProblemError(f"A fit's settings are numbers, formulas as text, lists and mappings, not {value!r:.60}.")


def _shadows(table: Table) -> tuple[bool, bool]:
    return table.find("pi") == "pi", table.find("π") is not None


def _explained(error: ProblemError, table: Table, formula: str) -> ProblemError:
    found = re.fullmatch(
        r"((?:model|define|weights|loss)\b.*?): unknown name '(.*?)'\.( Did you mean .*)?.*", str(error)
    )
    if found is None:
        return error
    place, name, hint = found.groups()
    if not any(map(table.find, re.findall(r"[^\W\d]\w*", formula)[:100])):
        return ProblemError(f"{place}: unknown name '{name}': {table.describe_absent(name)}")  # the header is in doubt
    columns = ", ".join(f"{column!r:.40}" for column in table.names[:20]) + (", ..." if len(table.names) > 20 else "")
    return ProblemError(
        f"{place}: unknown name '{name}'. If it is a parameter, give it a start. It is not a column of {table.label}, "
        f"which has {columns}.{hint or ''}"
    )

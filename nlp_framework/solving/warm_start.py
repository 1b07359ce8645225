"""A start from an earlier result: its point, and its multipliers."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import ProblemError
from nlp_framework.problem.problem import Problem


class WarmStart(NamedTuple):
    x: np.ndarray
    multipliers: np.ndarray
    """Of the objective as it is minimised: the bounds', then the constraints'."""


def warm_start(problem: Problem, result: Any) -> WarmStart:
    """A parameter that the result lacks keeps its start, as does one that the problem fixes."""
    known, held = result.parameters, {problem.names[j] for j in problem.held}
    if not any(name in known for name in problem.names):
        raise ProblemError(f"The result of '{result.problem}' has none of the parameters of '{problem.name}'.")
    values = {name: known[name] for name in problem.names if name in known and name not in held}
    return with_multipliers(problem, values, result.multipliers)


def with_multipliers(problem: Problem, values: Mapping[str, Any], multipliers: Any) -> WarmStart:
    """Both are by name. Multipliers are only a hint, so one that is missing or is no number counts as 0."""
    given = multipliers if isinstance(multipliers, Mapping) else {}
    found = (given.get(name, 0) for name in (*problem.names, *problem.constraint_names))
    weights = [value if type(value) in (int, float) and abs(value) <= sys.float_info.max else 0 for value in found]
    return WarmStart(problem._vector(values), problem._sign * np.array(weights, float))

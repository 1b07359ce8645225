"""A start from an earlier result: its point, and its multipliers."""

from typing import Any, NamedTuple

import numpy as np

from nlp_framework.errors import ProblemError
from nlp_framework.problem.problem import Problem


class WarmStart(NamedTuple):
    x: np.ndarray
    multipliers: np.ndarray
    """Of the objective as it is minimised: the bounds', then the constraints'."""


def warm_start(problem: Problem, result: Any) -> WarmStart:
    """Names match them up. A parameter that the result lacks keeps its start, and such a constraint has no weight."""
    known, weights = result.parameters, result.multipliers
    if not any(name in known for name in problem.names):
        raise ProblemError(f"The result of '{result.problem}' has none of the parameters of '{problem.name}'.")
    x = [known.get(name, start) for name, start in zip(problem.names, problem.start.tolist(), strict=True)]
    multipliers = np.array([weights.get(name, 0) for name in (*problem.names, *problem.constraint_names)], float)
    return WarmStart(problem._vector(np.array(x, float)), problem._sign * np.nan_to_num(multipliers, posinf=0, neginf=0))

"""A problem in its natural variables z1, z2, ..., with its known answer. NumPy alone evaluates it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any, Literal

import numpy as np

Numbers = Sequence[float] | np.ndarray
Function = Callable[[np.ndarray], Any]

FUNCTIONS = {
    "abs": np.abs,
    "cosh": np.cosh,
    "exp": np.exp,
    # The floor gives z * log(z) its limit at 0.
    "log": lambda value: np.log(np.maximum(value, np.finfo(float).tiny)),
    "max": lambda *values: reduce(np.maximum, values),
    "min": lambda *values: reduce(np.minimum, values),
    "sqrt": np.sqrt,
    "tanh": np.tanh,
}


def names(n: int) -> list[str]:
    return [f"z{i + 1}" for i in range(n)]


def compiled(formula: str, n: int) -> Callable[..., Any]:
    """A family's formula as a function of z1 to zn, and of the column t. Python reads it, not the framework."""
    return eval(f"lambda {', '.join(names(n))}, t=None: {formula}", {"__builtins__": {}, **FUNCTIONS})


@dataclass(frozen=True)
class Constraint:
    formula: str
    sign: Literal["<=", ">=", "=="]
    limit: float
    size: float = 1.0  # what a violation is measured against


@dataclass(frozen=True)
class Callables:
    """What the solver gets in place of the formula. Each is a function of z."""

    spoil: Callable[[Function, np.ndarray], float] | None = None  # the noisy value, from the true objective and z
    gradient: Function | None = None
    hessian: Function | None = None


@dataclass(frozen=True, eq=False)
class Natural:
    """Formulas are in the syntax that Python and problem files share, so a power is `**`.

    A disguise keeps only z = 0 exact. So a pole, or the edge of a formula's domain, must lie at 0.
    """

    formula: str  # the objective or, with data, the prediction of y from t
    start: Numbers
    answer: Literal["minimum", "infimum", "infeasible", "unbounded"] = "minimum"
    best: float = np.nan  # as written, also where it is maximised
    point: Numbers | None = None  # where `best` is reached, or nearly so for an infimum
    others: Numbers = ()  # the objective at every other local minimum
    scale: float = 1.0  # what an error in the objective is measured against
    lower: Numbers | float = -np.inf
    upper: Numbers | float = np.inf
    constraints: Sequence[Constraint] = ()
    maximize: bool = False
    data: tuple[np.ndarray, np.ndarray] | None = None  # t and y
    callables: Callables | None = None
    noise: float = 0.0  # the largest error of a spoiled value near the minimum
    units: Numbers | float = 1.0  # of the parameters, in every disguise
    decades: float = 6.0  # rescaling changes a unit by up to this power of ten, either way

    @property
    def n(self) -> int:
        return len(self.start)

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.full(self.n, self.lower, float), np.full(self.n, self.upper, float)

    @cached_property
    def _function(self) -> Callable[[str], Callable[..., Any]]:
        return cache(lambda formula: compiled(formula, self.n))

    def evaluate(self, formula: str, z: Numbers) -> float:
        with np.errstate(all="ignore"):
            return float(self._function(formula)(*np.asarray(z, float)))

    def objective(self, z: Numbers) -> float:
        if self.data is None:
            return self.evaluate(self.formula, z)
        t, y = self.data
        with np.errstate(all="ignore"):
            return float(np.sum((y - self._function(self.formula)(*np.asarray(z, float), t)) ** 2))

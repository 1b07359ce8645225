"""What every adapter needs between a `Run` and a library that runs its own loop."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import numpy as np

import nlp_framework as nlp

EVERYTHING = ("bounds", "linear", "nonlinear")
MOST_REJECTIONS = 200
"""A library that rejects this many steps running is stuck, usually on NaN, and would spin until its own limit."""

Tolerance = Annotated[float, nlp.Range(0, 1)]
PositiveTolerance = Annotated[float, nlp.Range(0, 1, strict=True)]
Memory = Annotated[int, nlp.Range(1, 1000)]


class Bridge:
    """The run in the parameters that are not fixed, since several libraries refuse a lower bound equal to the upper.

    With `clip`, a point that rounding has put outside the bounds is moved back before it is evaluated.
    """

    def __init__(self, run: nlp.Run, clip: bool = True) -> None:
        self.run = run
        self._whole = run.start
        free = run.lower < run.upper
        self._free = None if free.all() else np.flatnonzero(free)
        self.start, self.lower, self.upper = run.start[free], run.lower[free], run.upper[free]
        self.bounded = bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())
        self._clip = clip and self.bounded
        # The library's own limit counts rejected steps too. It is only a backstop: the run's limit comes first.
        self.limit = min(10 * run.max_iterations + 1000, 2**31 - 1)
        self.iterate: np.ndarray | None = None
        self._evaluated, self._repeats = self._whole, 0
        if not free.any():
            self.record(self.start)
            self.finish(self.start, converged=True)
            raise nlp.RunStopped

    def _expand(self, x: np.ndarray) -> np.ndarray:
        x = np.minimum(np.maximum(x, self.lower), self.upper) if self._clip else np.array(x)
        if self._free is None:
            return x
        whole = self._whole.copy()
        whole[self._free] = x
        return whole

    def _columns(self, derivatives: np.ndarray) -> np.ndarray:
        return derivatives if self._free is None else derivatives[..., self._free]

    def _visit(self, x: np.ndarray) -> np.ndarray:
        """The first point evaluated is iteration 0: an interior method moves the start off its bounds."""
        if self.iterate is None:
            self.record(x)
        self._evaluated = self._expand(x)
        return self._evaluated

    def objective(self, x: np.ndarray) -> float:
        """Infinite where it is undefined: NaN fails every comparison, and so can pass for a good step."""
        value = self.run.objective(self._visit(x))
        return value if math.isfinite(value) else math.inf

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self.run.residuals(self._visit(x))

    def constraints(self, x: np.ndarray) -> np.ndarray:
        return self.run.constraints(self._expand(x))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._columns(self.run.gradient(self._expand(x)))

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._columns(self.run.jacobian(self._expand(x)))

    def constraint_jacobian(self, x: np.ndarray) -> np.ndarray:
        return self._columns(self.run.constraint_jacobian(self._expand(x)))

    def hessian(self, x: np.ndarray, multipliers: np.ndarray | None = None, weight: float = 1.0) -> np.ndarray:
        """Of weight * f + multipliers . c, which is the sign that SciPy and Ipopt use. Run's is the opposite."""
        whole = self.run.hessian(self._expand(x), None if multipliers is None else -multipliers, weight)
        return whole if self._free is None else whole[np.ix_(self._free, self._free)]

    def record(self, x: np.ndarray) -> None:
        """Record x unless it is the last iterate, as after a rejected step. At a limit, unwind the library."""
        if self.iterate is None or (x != self.iterate).any():
            self.iterate, self._repeats = np.array(x), 0
            if not self.run.record(self._expand(x)):
                raise nlp.RunStopped
        else:
            self._repeats += 1
            if self._repeats > MOST_REJECTIONS:
                self.run.finish(self._expand(x), converged=False)
                raise nlp.RunStopped

    def finish(self, x: np.ndarray, converged: bool) -> None:
        # Recording an earlier point would evaluate it again, at the library's expense.
        if self.iterate is None or np.array_equal(self._expand(x), self._evaluated):
            self.record(x)
        self.run.finish(self._expand(x), converged=converged)

    def give_up(self) -> None:
        self.finish(self.start if self.iterate is None else self.iterate, converged=False)


class OneSided:
    """Some of the constraints, as sign * (c[rows] - limits)."""

    def __init__(self, bridge: Bridge, rows: np.ndarray, limits: np.ndarray, signs: np.ndarray) -> None:
        self.bridge, self.rows, self.limits, self.signs = bridge, rows, limits, signs
        self.size = len(rows)

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.signs * (self.bridge.constraints(x)[self.rows] - self.limits)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self.signs[:, None] * self.bridge.constraint_jacobian(x)[self.rows]


def one_sided(bridge: Bridge) -> tuple[OneSided, OneSided]:
    """The equalities, which must be 0, and the inequalities, which must be at least 0. A range becomes two rows."""
    lower, upper = bridge.run.constraint_lower, bridge.run.constraint_upper
    equal = np.flatnonzero(lower == upper)
    above, below = (np.flatnonzero(np.isfinite(side) & (lower < upper)) for side in (lower, upper))
    signs = np.repeat([1.0, -1.0], [len(above), len(below)])
    return (
        OneSided(bridge, equal, lower[equal], np.ones(len(equal))),
        OneSided(bridge, np.append(above, below), np.append(lower[above], upper[below]), signs),
    )


@contextmanager
def calling_scipy(bridge: Bridge) -> Iterator[None]:
    """Hide SciPy's warnings, but not the problem's. A breakdown of its linear algebra ends the run where it stands."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(scipy|numpy|nlp_peers)\.")
        try:
            yield
        except ValueError as error:
            if not isinstance(error, np.linalg.LinAlgError) and "infs or NaNs" not in str(error):
                raise
            bridge.give_up()  # had the problem's own callable raised this, the framework would raise it again

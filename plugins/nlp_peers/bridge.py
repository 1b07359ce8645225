"""What every adapter needs between a `Run` and a library that runs its own loop."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np

import nlp_framework as nlp

EVERYTHING = ("bounds", "linear", "nonlinear")
MOST_REJECTIONS = 200
"""A library that rejects this many steps running is stuck, usually on NaN, and would spin until its own limit."""
FEASIBLE = 1e-8
"""The violation up to which a point can be the best one."""
NEARLY_FEASIBLE = 1e-6
"""The violation up to which a library that fails keeps its own last point, if that is no higher than the best."""
BOUGHT_BY_VIOLATION = 1e-7
"""The share of the objective by which a point may be lower only because it is less feasible."""

Tolerance = Annotated[float, nlp.Range(0, 1)]
PositiveTolerance = Annotated[float, nlp.Range(0, 1, strict=True)]
Memory = Annotated[int, nlp.Range(1, 1000)]


class Seen:
    """What a library has been told of one point. NaN stands for a value that it has not asked for."""

    def __init__(self, x: np.ndarray, violation: float) -> None:
        self.x, self.key, self.objective, self.violation = x, x.tobytes(), math.nan, violation

    def is_as_good_as(self, best: "Seen") -> bool:
        margin = BOUGHT_BY_VIOLATION * abs(best.objective) if best.violation > 0 else 0
        return self.violation <= NEARLY_FEASIBLE and self.objective <= best.objective + margin


class Bridge:
    """The run in the parameters that are not fixed, since several libraries refuse a lower bound equal to the upper.

    A solver that declares sparse storage has it only if the problem is sparse: on any other, dense matrices are faster.
    With `clip`, a point that rounding has put outside the bounds is moved back before it is evaluated.
    """

    def __init__(self, run: nlp.Run, clip: bool = True) -> None:
        self.is_sparse = run.storage == "sparse" and run.is_sparse
        run.storage = "sparse" if self.is_sparse else "dense"
        self.run = run = run.without_fixed()
        self.start, self.lower, self.upper = run.start, run.lower, run.upper
        # Take these from here: the terms of the fixed parameters have moved into them.
        self.constraint_lower, self.constraint_upper = run.constraint_lower, run.constraint_upper
        self.bounded = bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())
        self._clip = clip and self.bounded
        # The library's own limit counts rejected steps too. It is only a backstop: the run's limit comes first.
        self.limit = min(10 * run.max_iterations + 1000, 2**31 - 1)
        self.iterate: Seen | None = None
        self.best: Seen | None = None
        self.latest = self._previous = self._unseen(self.start)
        self._repeats = 0

    def _within(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.lower), self.upper) if self._clip else np.array(x)

    def _unseen(self, x: np.ndarray) -> Seen:
        if self.bounded and not self._clip and self.is_outside(x):
            return Seen(x, math.inf)
        return Seen(x, math.nan if len(self.constraint_lower) else 0.0)

    def _find(self, x: np.ndarray) -> Seen:
        x = self._within(x)
        key = x.tobytes()
        for seen in (self.latest, self._previous, self.iterate):
            if seen is not None and seen.key == key:
                return seen
        return self._unseen(x)

    def _visit(self, x: np.ndarray) -> Seen:
        seen = self._find(x)
        if seen is not self.latest:
            self._previous, self.latest = self.latest, seen
        return seen

    def _offer(self, seen: Seen) -> None:
        lowest = math.inf if self.best is None else self.best.objective
        if seen.violation <= FEASIBLE and seen.objective <= lowest and math.isfinite(seen.objective):
            self.best = Seen(seen.x, seen.violation)  # a copy, since a noisy point may be asked for again
            self.best.objective = seen.objective

    def _begin(self, seen: Seen) -> None:
        """The first point evaluated is iteration 0: an interior method moves the start off its bounds."""
        if self.iterate is None:
            self.record(seen.x)

    def is_outside(self, x: np.ndarray) -> bool:
        return bool((x < self.lower).any() or (x > self.upper).any())

    def objective(self, x: np.ndarray) -> float:
        """Infinite where it is undefined: NaN fails every comparison, and so can pass for a good step."""
        seen = self._visit(x)
        self._begin(seen)
        value = self.run.objective(seen.x)
        seen.objective = value if math.isfinite(value) else math.inf
        self._offer(seen)
        return seen.objective

    def residuals(self, x: np.ndarray) -> np.ndarray:
        seen = self._visit(x)
        self._begin(seen)
        values = self.run.residuals(seen.x)
        seen.objective = float(values @ values)
        self._offer(seen)
        return values

    def constraints(self, x: np.ndarray) -> np.ndarray:
        seen = self._visit(x)
        values = self.run.constraints(seen.x)
        if seen.violation != math.inf and np.isfinite(values).all():
            excess = np.maximum(self.constraint_lower - values, values - self.constraint_upper)
            seen.violation = excess.max(initial=0.0)
            self._offer(seen)
        return values

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.run.gradient(self._within(x))

    def jacobian(self, x: np.ndarray) -> Any:
        return self.run.jacobian(self._within(x))

    def constraint_jacobian(self, x: np.ndarray) -> Any:
        return self.run.constraint_jacobian(self._within(x))

    def hessian(self, x: np.ndarray, multipliers: np.ndarray | None = None, weight: float = 1.0) -> Any:
        """Of weight * f + multipliers . c, which is the sign that SciPy and Ipopt use. Run's is the opposite."""
        return self.run.hessian(self._within(x), None if multipliers is None else -multipliers, weight)

    def hessian_product(
        self, x: np.ndarray, multipliers: np.ndarray | None, weight: float, vector: np.ndarray
    ) -> np.ndarray:
        signed = None if multipliers is None else -multipliers
        return self.run.hessian_product(self._within(x), vector.ravel(), signed, weight)

    def record(self, x: np.ndarray) -> None:
        """Record x unless it is the last iterate, as after a rejected step. At a limit, unwind the library."""
        seen = self._find(x)
        if self.iterate is None or (seen.x != self.iterate.x).any():
            self.iterate, self._repeats = seen, 0
            if not self.run.record(seen.x):
                raise nlp.RunStopped
        else:
            self._repeats += 1
            if self._repeats > MOST_REJECTIONS:
                self.give_up()
                raise nlp.RunStopped

    def finish(self, x: np.ndarray, converged: bool) -> None:
        seen = self._find(x)
        # Recording an earlier point would evaluate it again, at the library's expense.
        if self.iterate is None or (seen is self.latest and seen.key != self.iterate.key):
            self.record(x)
        self.run.finish(seen.x, converged=converged)

    def give_up(self, x: np.ndarray | None = None) -> None:
        """End at x, by default the last iterate, unless the library has evaluated a better point that is feasible."""
        last = self._find(x) if x is not None else self.iterate or self._find(self.start)
        best = self.best
        if best is None or last.is_as_good_as(best):
            self.finish(last.x, converged=False)
        else:
            self.run.finish(best.x, converged=False)


class Interior(Bridge):
    """For a method that is given the problem's own start, and takes its scaling from the derivatives there.

    With `keep_feasible` it is told that they are undefined outside the bounds, and so does not scale. The derivatives
    at the nearest point within the bounds are no substitute: they can be larger by orders of magnitude.
    """

    def __init__(self, run: nlp.Run, keep_feasible: bool) -> None:
        super().__init__(run)
        self.given_start, self._keep_feasible = self.run.given_start, keep_feasible

    def _is_outside_start(self, x: np.ndarray) -> bool:
        return self.iterate is None and self.is_outside(x) and np.array_equal(x, self.given_start)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        if not self._is_outside_start(x):
            return super().gradient(x)
        return np.full(len(x), np.nan) if self._keep_feasible else self.run.gradient(x)

    def constraint_jacobian(self, x: np.ndarray) -> Any:
        if not self._is_outside_start(x):
            return super().constraint_jacobian(x)
        rows = len(self.constraint_lower)
        if self._keep_feasible and rows > self.run.linear_matrix.shape[0]:
            return self.run.constraint_sparsity * np.nan if self.is_sparse else np.full((rows, len(x)), np.nan)
        return self.run.constraint_jacobian(x)


class Shared:
    """A function with several callers, evaluated once for all: a run with noise charges for each question.

    A caller that asks again at the same point has it evaluated again, as it would without the others.
    """

    def __init__(self, function: Callable[[np.ndarray], Any]) -> None:
        self._function = function
        self._key, self._answered = b"", set[str]()
        self._value: Any = None

    def __call__(self, caller: str, x: np.ndarray) -> Any:
        key = x.tobytes()
        if key != self._key or caller in self._answered:
            self._value = self._function(x)
            self._key, self._answered = key, set()
        self._answered.add(caller)
        return self._value


class OneSided:
    """Some of the constraints, as sign * (c[rows] - limits)."""

    def __init__(
        self, kind: str, source: tuple[Shared, Shared], rows: np.ndarray, limits: np.ndarray, signs: np.ndarray
    ) -> None:
        self.kind, self.rows, self.limits, self.signs = kind, rows, limits, signs
        self._values, self._jacobian = source
        self.size = len(rows)

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.signs * (self._values(self.kind, x)[self.rows] - self.limits)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self.signs[:, None] * self._jacobian(self.kind, x)[self.rows]


def one_sided(bridge: Bridge) -> tuple[OneSided, OneSided]:
    """The equalities, which must be 0, and the inequalities, which must be at least 0. A range becomes two rows."""
    lower, upper = bridge.constraint_lower, bridge.constraint_upper
    equal = np.flatnonzero(lower == upper)
    above, below = (np.flatnonzero(np.isfinite(side) & (lower < upper)) for side in (lower, upper))
    signs = np.repeat([1.0, -1.0], [len(above), len(below)])
    source = Shared(bridge.constraints), Shared(bridge.constraint_jacobian)
    return (
        OneSided("eq", source, equal, lower[equal], np.ones(len(equal))),
        OneSided("ineq", source, np.append(above, below), np.append(lower[above], upper[below]), signs),
    )


@contextmanager
def calling_scipy(bridge: Bridge) -> Iterator[None]:
    """Hide the library's warnings, but not the problem's. A breakdown of its linear algebra ends the run."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(scipy|numpy|dfols|nlp_peers)\.")
        try:
            yield
        except ValueError as error:
            if not isinstance(error, np.linalg.LinAlgError) and "infs or NaNs" not in str(error):
                raise
            bridge.give_up()  # had the problem's own callable raised this, the framework would raise it again

"""SciPy's Nelder-Mead and COBYQA."""

import math
import threading
from typing import Annotated, Any

import numpy as np

import nlp_framework as nlp
from nlp_peers.bridge import EVERYTHING, MOST_REJECTIONS, Bridge, PositiveTolerance, Seen, Tolerance, calling_scipy

ROUNDING = 1e-14
"""The relative distance within which COBYQA's reconstruction of a point stands for that point."""

Radius = Annotated[float, nlp.Range(0, 1e100, strict=True)]

_thread = threading.local()


class _Simplex(Bridge):
    """An iteration is one of SciPy's that lowers the best vertex."""

    def __init__(self, run: nlp.Run) -> None:
        super().__init__(run)
        self._left = self.run.max_evaluations or math.inf
        self._recorded = math.inf
        self._is_held = False

    def objective(self, x: np.ndarray) -> float:
        if self._left <= 0:
            self.report()  # the budget may end here, in the middle of an iteration, and nothing is recorded after that
        self._left -= 1
        before = self.best
        value = super().objective(x)
        if self.best is not before:
            self._is_held = True
        elif before is not None and before.key == self.latest.key:
            self._is_held = False  # with noise, the run has replaced its value by a higher one, and may forget it
        if before is None:
            self._recorded = value
        return value

    def report(self, _vertex: np.ndarray | None = None) -> None:
        """Of equal vertices the run remembers only the latest, so SciPy's choice could cost an evaluation."""
        if self.best is not None and self._is_held and self.best.objective < self._recorded:
            self._recorded = self.best.objective
            self.record(self.best.x)


@nlp.solver("scipy-nelder-mead", handles={"bounds"})
def nelder_mead(run: nlp.Run, *, xatol: Tolerance = 1e-8, fatol: Tolerance = 1e-8, adaptive: bool = True) -> None:
    """SciPy's Nelder-Mead simplex, which uses no derivatives."""
    from scipy.optimize import Bounds, minimize

    bridge = _Simplex(run)
    options = {
        "xatol": xatol,
        "fatol": fatol,
        "adaptive": adaptive and len(bridge.start) > 1,  # in one parameter it would shrink the simplex to a point
        "maxiter": bridge.limit,
        "maxfev": math.inf,
    }
    bounds = Bounds(bridge.lower, bridge.upper) if bridge.bounded else None
    with calling_scipy(bridge):
        found = minimize(
            bridge.objective, bridge.start, method="Nelder-Mead", bounds=bounds, callback=bridge.report, options=options
        )
        bridge.report()
        bridge.run.finish(found.x, converged=bool(found.success))


class _Interpolation(Bridge):
    """COBYQA calls back after each evaluation with its best point. An iteration is an evaluation that becomes it.

    SciPy's copy asks for the constraints at its old points about ten times for each new one, and does not count that.
    Those questions are answered from memory.
    """

    def __init__(self, run: nlp.Run) -> None:
        super().__init__(run)
        self.linear = len(self.run.linear_matrix)
        self._points: list[np.ndarray] = []
        self._values: dict[bytes, np.ndarray] = {}
        self._is_defined = False
        self._asked, self._revisits = set[bytes](), 0

    def _begin(self, seen: Seen) -> None:
        """It moves a start that is near a bound, and can go on if the problem is undefined there."""
        if self.iterate is None and np.array_equal(seen.x, self.start):
            self.record(seen.x)

    def _remember(self, x: np.ndarray) -> np.ndarray:
        self._points.append(np.array(x))
        values = self._values[x.tobytes()] = self.constraints(x)[self.linear :]
        return values

    def evaluate(self, x: np.ndarray) -> float:
        # The run answers a recent point from memory, so no budget would end a library that is stuck on one.
        self._revisits = self._revisits + 1 if x.tobytes() in self._asked else 0
        self._asked.add(x.tobytes())
        if self._revisits > MOST_REJECTIONS:
            self.give_up()
            raise nlp.RunStopped
        value = self.objective(x)
        self._is_defined = math.isfinite(value)
        if len(self.constraint_lower) and not np.isfinite(self._remember(x)).all():
            self._is_defined = False
        return value if self._is_defined else math.nan  # it prefers any number to NaN when it picks its best point

    def nonlinear(self, x: np.ndarray) -> np.ndarray:
        key = x.tobytes()
        if key not in self._values:
            distances = np.abs(np.reshape(self._points, (-1, len(x))) - x).max(axis=1)
            if distances.min(initial=math.inf) <= ROUNDING * max(1, np.abs(x).max()):
                self._values[key] = self._values[self._points[distances.argmin()].tobytes()]
            else:
                self._remember(x)
        return self._values[key].copy()

    def report(self, x: np.ndarray) -> None:
        is_new = self.iterate is None or self.iterate.key != self.latest.key
        if is_new and self._is_defined and np.array_equal(x, self.latest.x):
            self.record(x)


@nlp.solver("scipy-cobyqa", handles=EVERYTHING)
def cobyqa(
    run: nlp.Run,
    *,
    initial_tr_radius: Radius = 1.0,
    final_tr_radius: PositiveTolerance = 1e-8,
    feasibility_tol: Tolerance = 1e-8,
) -> None:
    """SciPy's COBYQA, a trust-region SQP method on quadratic models, which uses no derivatives. Needs SciPy 1.14."""
    import scipy
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

    if np.lib.NumpyVersion(scipy.__version__) < "1.14.0":
        raise nlp.PluginError(
            f"The solver 'scipy-cobyqa' needs SciPy 1.14 or later, not {scipy.__version__}: pip install 'scipy>=1.14'"
        )
    if final_tr_radius > initial_tr_radius:
        raise nlp.PluginError("The option 'final_tr_radius' of 'scipy-cobyqa' must not exceed 'initial_tr_radius'.")
    if getattr(_thread, "is_solving", False):
        raise nlp.PluginError("'scipy-cobyqa' cannot run inside another of its solves: SciPy would wait for ever.")

    bridge = _Interpolation(run)
    lower, upper, linear = bridge.constraint_lower, bridge.constraint_upper, bridge.linear
    constraints: list[Any] = []
    if linear:
        constraints.append(LinearConstraint(bridge.run.linear_matrix, lower[:linear], upper[:linear]))
    if linear < len(lower):
        constraints.append(NonlinearConstraint(bridge.nonlinear, lower[linear:], upper[linear:]))
    options = {
        "initial_tr_radius": initial_tr_radius,
        "final_tr_radius": final_tr_radius,
        "feasibility_tol": feasibility_tol,
        "maxiter": bridge.limit,
        "maxfev": 2**31 - 1,
    }
    with calling_scipy(bridge):
        try:
            _thread.is_solving = True
            found = minimize(
                bridge.evaluate,
                bridge.start,
                method="COBYQA",
                bounds=Bounds(bridge.lower, bridge.upper),
                constraints=constraints,
                callback=bridge.report,
                options=options,
            )
        finally:
            _thread.is_solving = False
        if math.isfinite(found.fun):
            bridge.run.finish(found.x, converged=bool(found.success))
        else:
            bridge.give_up()

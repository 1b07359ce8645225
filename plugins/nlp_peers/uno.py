"""Uno, through unopy."""

import ctypes
import signal
import threading
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

import nlp_framework as nlp
from nlp_framework import limits
from nlp_framework.errors import missing_extra
from nlp_peers.bridge import EVERYTHING, Interior, PositiveTolerance
from nlp_peers.entries import hessian_entries, jacobian_entries
from nlp_peers.guard import Guard

CLAIMS = ("FEASIBLE_KKT_POINT", "FEASIBLE_FJ_POINT", "FEASIBLE_SMALL_STEP")


class _Interrupts:
    """Takes Ctrl-C back from Uno, whose own handler would end the solve quietly, and only after the iteration.

    The module `signal` cannot do that from every thread, so this goes through Python's C interface.
    """

    def __init__(self) -> None:
        self._get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
        self._set = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
        self._lock, self._solves = threading.Lock(), 0
        self._handler: int | None = None

    def take_back(self) -> None:
        self._set(signal.SIGINT, self._handler)

    def __enter__(self) -> None:
        with self._lock:
            if not self._solves:  # otherwise the handler in place may be Uno's
                self._handler = self._get(signal.SIGINT)
            self._solves += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.take_back()
            self._solves -= 1


_INTERRUPTS = _Interrupts()


def _model(bridge: Interior, guard: Guard, exact: bool) -> Any:
    import unopy

    n, m = len(bridge.start), len(bridge.constraint_lower)

    def evaluate(function: Callable[..., Any], *arguments: Any) -> Any:
        _INTERRUPTS.take_back()
        value = guard.call(function, *arguments)
        if value is None or not np.isfinite(value).all():
            raise FloatingPointError  # Uno takes any exception for a point that is undefined
        return value

    def filling(function: Callable[..., np.ndarray]) -> Callable[..., None]:
        """Uno passes the array for the answer last."""

        def fill(*arguments: Any) -> None:
            arguments[-1][:] = evaluate(function, *arguments[:-1]).ravel()

        return fill

    model = unopy.Model(unopy.PROBLEM_NONLINEAR, n, bridge.lower, bridge.upper, unopy.ZERO_BASED_INDEXING)
    model.set_objective(unopy.MINIMIZE, lambda x: evaluate(bridge.objective, x), filling(bridge.gradient))
    if m:
        limits, slopes = (bridge.constraint_lower, bridge.constraint_upper), jacobian_entries(bridge)
        jacobian = filling(lambda x: slopes.of(bridge.constraint_jacobian(x)))
        pattern = slopes.size, slopes.rows, slopes.columns
        model.set_constraints(m, filling(bridge.constraints), *limits, *pattern, jacobian)
    if exact:
        lower = hessian_entries(bridge, "hessian_model=LBFGS")
        hessian = filling(lambda x, weight, multipliers: lower.of(bridge.hessian(x, multipliers[:m], weight)))
        model.set_lagrangian_hessian(lower.size, unopy.LOWER_TRIANGLE, lower.rows, lower.columns, hessian)
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(bridge.given_start)
    return model


@nlp.solver("uno", handles=EVERYTHING, storage="sparse")
def uno(
    run: nlp.Run,
    *,
    preset: Literal["filtersqp", "funnelsqp", "ipopt"] = "ipopt",
    hessian_model: Literal["exact", "LBFGS", "LSR1"] = "exact",
    primal_tolerance: PositiveTolerance = 1e-9,
    dual_tolerance: PositiveTolerance = 1e-9,
    keep_feasible: bool = True,
) -> None:
    """Uno's SQP and interior-point methods, by their presets. Needs the extra 'peers'."""
    try:
        import unopy
    except ImportError:
        raise missing_extra("peers", "The solver 'uno'") from None

    bridge, guard = Interior(run, keep_feasible), Guard()
    n = len(bridge.start)
    freedom = n - int(np.sum(bridge.constraint_lower == bridge.constraint_upper))
    if preset != "ipopt" and freedom > limits.DENSE_PARAMETERS:
        raise nlp.UnsupportedProblem(
            f"Uno's preset '{preset}' keeps a dense reduced Hessian, and {freedom:,} degrees of freedom are past the "
            f"limit of {limits.DENSE_PARAMETERS:,}. Its preset 'ipopt' needs none."
        )
    settings = {
        "logger": "SILENT",
        "hessian_model": hessian_model,
        "primal_tolerance": primal_tolerance,
        "dual_tolerance": dual_tolerance,
        "max_iterations": bridge.limit,
        "bound_relaxation_factor": 0.0,  # by default its interior method solves a problem with wider bounds
    }
    solver = unopy.UnoSolver()
    solver.set_preset(preset)
    for name, value in settings.items():
        solver.set_option(name, value)
    # Its iterates have its slack and elastic variables at their end.
    solver.set_notify_acceptable_iterate_callback(lambda x, *_: guard.call(bridge.record, x[:n]))
    solver.set_termination_callback(lambda *_: guard.error is not None)
    with guard, _INTERRUPTS:
        found = solver.optimize(_model(bridge, guard, hessian_model == "exact"))
    if found.optimization_status.name == "USER_INTERRUPTION":  # it came before the first evaluation
        signal.raise_signal(signal.SIGINT)
    if found.optimization_status.name == "SUCCESS" and found.solution_status.name in CLAIMS:
        bridge.finish(np.array(found.primal_solution)[:n], converged=True)
    else:
        bridge.give_up()

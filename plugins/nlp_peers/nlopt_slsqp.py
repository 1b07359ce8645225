"""NLopt's SLSQP."""

import math
from functools import partial
from typing import Any

import numpy as np

import nlp_framework as nlp
from nlp_framework.errors import missing_extra
from nlp_peers.bridge import EVERYTHING, Bridge, OneSided, Tolerance, one_sided
from nlp_peers.guard import Guard


class _Objective:
    """NLopt's objective, which also finds the iterates, for NLopt has no callback.

    It asks for the gradient at the first trial of each line search, and at a later trial once that is accepted. So a
    point with a gradient is an iterate unless the next request is for a value alone.
    """

    def __init__(self, bridge: Bridge) -> None:
        self.bridge = bridge
        self.candidate: np.ndarray | None = None

    def __call__(self, x: np.ndarray, gradient: np.ndarray) -> float:
        if gradient.size and self.candidate is not None:
            self.bridge.record(self.candidate)
        value = self.bridge.objective(x)
        self.candidate = x.copy() if gradient.size and math.isfinite(value) else None
        if gradient.size:
            gradient[:] = self.bridge.gradient(x)
        return value


def _constraints(rows: OneSided, values: np.ndarray, x: np.ndarray, jacobian: np.ndarray) -> None:
    """NLopt's inequalities must be at most 0."""
    values[:] = -rows.values(x)
    if jacobian.size:
        jacobian[:] = -rows.jacobian(x)


@nlp.solver("nlopt-slsqp", handles=EVERYTHING)
def nlopt_slsqp(
    run: nlp.Run, *, xtol_rel: Tolerance = 1e-10, ftol_rel: Tolerance = 1e-14, constraint_tol: Tolerance = 1e-10
) -> None:
    """NLopt's SLSQP, after Kraft. Needs the extra 'peers'."""
    try:
        import nlopt
    except ImportError:
        raise missing_extra("peers", "The solver 'nlopt-slsqp'") from None

    bridge, guard = Bridge(run), Guard()
    optimizer, objective = nlopt.opt(nlopt.LD_SLSQP, len(bridge.start)), _Objective(bridge)

    def guarded(function: Any, *arguments: np.ndarray) -> float:
        value = guard.call(function, *arguments)
        if guard.error is not None:
            optimizer.force_stop()
        return math.inf if value is None else value

    optimizer.set_min_objective(partial(guarded, objective))
    adders = (optimizer.add_equality_mconstraint, optimizer.add_inequality_mconstraint)
    optimizer.set_lower_bounds(bridge.lower)
    optimizer.set_upper_bounds(bridge.upper)
    optimizer.set_xtol_rel(xtol_rel)
    optimizer.set_ftol_rel(ftol_rel)
    optimizer.set_maxeval(bridge.limit)
    equalities, inequalities = one_sided(bridge)
    if equalities.size > len(bridge.start):
        raise nlp.UnsupportedProblem("'nlopt-slsqp' cannot take more equalities than free parameters. sqp can.")
    for add, rows in zip(adders, (equalities, inequalities), strict=True):
        if rows.size:
            add(partial(guarded, partial(_constraints, rows)), np.full(rows.size, constraint_tol))

    failures = (nlopt.RoundoffLimited, nlopt.ForcedStop, RuntimeError, getattr(nlopt, "runtime_error", RuntimeError))
    with guard:
        try:
            x = optimizer.optimize(bridge.start)
            converged = optimizer.last_optimize_result() in (nlopt.SUCCESS, nlopt.FTOL_REACHED, nlopt.XTOL_REACHED)
        except failures:
            x, converged = objective.candidate, False
        finally:
            optimizer = None  # it holds `guarded`, which holds it, in a cycle that the collector cannot see
    if converged:
        bridge.finish(x, converged=True)
    else:
        bridge.give_up(x)  # NLopt's exception has lost its best point, but the bridge has seen it

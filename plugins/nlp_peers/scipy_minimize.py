"""Methods of `scipy.optimize.minimize`."""

import math
from functools import partial
from typing import Annotated, Any

import numpy as np

import nlp_framework as nlp
from nlp_framework import limits
from nlp_peers.bridge import EVERYTHING, Bridge, Memory, PositiveTolerance, Shared, Tolerance, calling_scipy, one_sided


def _solve(bridge: Bridge, method: str, options: dict[str, Any], **arguments: Any) -> None:
    from scipy.optimize import Bounds, minimize

    arguments = {
        "fun": bridge.objective,
        "jac": bridge.gradient,
        "bounds": Bounds(bridge.lower, bridge.upper) if bridge.bounded else None,
        "callback": bridge.record,
    } | arguments
    with calling_scipy(bridge):
        options = options | {"maxiter": bridge.limit}
        found = minimize(x0=bridge.start, method=method, options=options, **arguments)
        if found.success or not arguments.get("constraints"):
            bridge.finish(found.x, converged=bool(found.success))
        else:
            bridge.give_up(found.x)  # with constraints, the last point need not be the best


@nlp.solver("scipy-bfgs")
def bfgs(run: nlp.Run, *, gtol: Tolerance = 1e-10) -> None:
    """SciPy's BFGS."""
    _solve(Bridge(run), "BFGS", {"gtol": gtol})


@nlp.solver("scipy-l-bfgs-b", handles={"bounds"})
def l_bfgs_b(run: nlp.Run, *, ftol: Tolerance = 1e-15, gtol: Tolerance = 1e-10, maxcor: Memory = 10) -> None:
    """SciPy's L-BFGS-B."""
    _solve(Bridge(run), "L-BFGS-B", {"ftol": ftol, "gtol": gtol, "maxcor": maxcor, "maxfun": 2**31 - 1})


@nlp.solver("scipy-cg")
def cg(run: nlp.Run, *, gtol: Tolerance = 1e-10) -> None:
    """SciPy's conjugate gradients, after Polak and Ribière."""
    _solve(Bridge(run), "CG", {"gtol": gtol})


@nlp.solver("scipy-trust-exact")
def trust_exact(
    run: nlp.Run,
    *,
    gtol: PositiveTolerance = 1e-10,
    max_trust_radius: Annotated[float, nlp.Range(1, strict=True)] = 1e10,
) -> None:
    """SciPy's trust region with the exact Hessian, after Moré and Sorensen."""
    bridge = Bridge(run)
    objective = Shared(bridge.objective)

    def hessian(x: np.ndarray) -> np.ndarray:
        # SciPy asks for it before it looks at a trial's objective, and raises on NaN. That trial is then rejected.
        matrix = bridge.hessian(x)
        return matrix if np.isfinite(matrix).all() or math.isfinite(objective("hessian", x)) else np.zeros_like(matrix)

    options = {"gtol": gtol, "max_trust_radius": max_trust_radius}
    _solve(bridge, "trust-exact", options, fun=partial(objective, "scipy"), hess=hessian)


@nlp.solver("scipy-trust-constr", handles=EVERYTHING, storage="sparse")
def trust_constr(
    run: nlp.Run,
    *,
    gtol: PositiveTolerance = 1e-10,
    xtol: PositiveTolerance = 1e-12,
    barrier_tol: PositiveTolerance = 1e-10,
    keep_feasible: bool = True,
) -> None:
    """SciPy's trust-region interior-point method, with the exact Hessian."""
    from scipy.optimize import Bounds, NonlinearConstraint
    from scipy.sparse.linalg import LinearOperator

    bridge = Bridge(run, clip=keep_feasible)
    if keep_feasible:
        # From a bound it could not move at all. The margin is the one that Ipopt gives itself.
        with np.errstate(invalid="ignore"):
            low, high = (
                np.minimum(np.maximum(1, np.abs(side)), bridge.upper - bridge.lower) / 100
                for side in (bridge.lower, bridge.upper)
            )
            bridge.start = np.fmin(np.fmax(bridge.start, bridge.lower + low), bridge.upper - high)

    values, n = Shared(bridge.constraints), len(bridge.start)
    by_products = (bridge.is_sparse or n > limits.DENSE_PARAMETERS) and bridge.run.hessian_sparsity is None

    def hessian(x: np.ndarray, multipliers: np.ndarray | None = None) -> Any:
        """Of the objective, or with multipliers of the constraints."""
        arguments = (None, 1.0) if multipliers is None else (multipliers.copy(), 0.0)
        if by_products:
            return LinearOperator((n, n), partial(bridge.hessian_product, x.copy(), *arguments), dtype=float)
        return bridge.hessian(x, *arguments)

    # NaN would never shrink its trust region. It rejects a step whose objective is infinite and constraints finite.
    def objective(x: np.ndarray) -> float:
        value = bridge.objective(x)
        return value if np.isfinite(values("objective", x)).all() else math.inf

    constraint = NonlinearConstraint(
        lambda x: np.nan_to_num(values("scipy", x), posinf=0, neginf=0),
        bridge.constraint_lower,
        bridge.constraint_upper,
        bridge.constraint_jacobian,
        hessian,
    )

    def callback(x: np.ndarray, state: Any) -> None:
        # SciPy documents that it stops only once the barrier is below barrier_tol, but its test of gtol does not
        # look at the barrier, and ends runs early. So that test is turned off, and made here as documented.
        bridge.record(x)
        settled = state.optimality < gtol or state.tr_radius < xtol
        if settled and state.constr_violation < gtol and state.get("barrier_parameter", 0) < barrier_tol:
            bridge.finish(x, converged=True)
            raise nlp.RunStopped

    options: dict[str, Any] = {"gtol": 0, "xtol": xtol, "barrier_tol": barrier_tol}
    options["sparse_jacobian"] = bridge.is_sparse or by_products
    if np.sum(bridge.constraint_lower == bridge.constraint_upper) > n and not bridge.is_sparse:
        options["factorization_method"] = "SVDFactorization"  # its QR factorization would raise
    _solve(
        bridge,
        "trust-constr",
        options,
        fun=objective,
        hess=hessian,
        bounds=Bounds(bridge.lower, bridge.upper, keep_feasible) if bridge.bounded else None,
        constraints=[constraint] if len(bridge.constraint_lower) else [],
        callback=callback,
    )


@nlp.solver("scipy-slsqp", handles=EVERYTHING)
def slsqp(run: nlp.Run, *, ftol: PositiveTolerance = 1e-12) -> None:
    """SciPy's SLSQP, after Kraft."""
    bridge = Bridge(run)

    def gradient(x: np.ndarray) -> np.ndarray:
        bridge.record(x)  # its callback is given the first trial of each line search, not the point accepted
        return bridge.gradient(x)

    constraints = [
        {"type": rows.kind, "fun": rows.values, "jac": rows.jacobian} for rows in one_sided(bridge) if rows.size
    ]
    _solve(bridge, "SLSQP", {"ftol": ftol}, jac=gradient, constraints=constraints, callback=None)

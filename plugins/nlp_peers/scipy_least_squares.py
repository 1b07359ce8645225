"""The three methods of `scipy.optimize.least_squares`."""

from typing import Annotated, Any, Literal

import numpy as np

import nlp_framework as nlp
from nlp_peers.bridge import Bridge, calling_scipy

# SciPy refuses, or warns of, a tolerance below the machine's precision.
Tolerance = Annotated[float, nlp.Range(2.3e-16, 1)]
Scale = Literal["jac", 1]

MOST_FOR_EXACT = 200
"""The parameters up to which a sparse problem's steps still come from a dense SVD: so far it is as fast, and exact."""
LSMR_TOLERANCE = 1e-12
"""With SciPy's 1e-6, the steps on an ill-conditioned problem are too rough to converge."""


def _solve(run: nlp.Run, method: str, **settings: Any) -> None:
    from scipy.optimize import least_squares

    if run.n <= MOST_FOR_EXACT:
        run.storage = "dense"
    bridge = Bridge(run)
    if bridge.is_sparse:
        settings |= {"tr_solver": "lsmr", "tr_options": {"atol": LSMR_TOLERANCE, "btol": LSMR_TOLERANCE}}

    def jacobian(x: np.ndarray) -> Any:
        bridge.record(x)  # lm has no callback, and all three ask for the Jacobian only at accepted points
        matrix = bridge.jacobian(x)
        if not np.isfinite(matrix.data if bridge.is_sparse else matrix).all():
            raise np.linalg.LinAlgError  # as LAPACK would make SciPy do, after printing a complaint
        return matrix

    with calling_scipy(bridge):
        bounds = (bridge.lower, bridge.upper)
        found = least_squares(
            bridge.residuals, bridge.start, jacobian, bounds, method, max_nfev=bridge.limit, **settings
        )
        bridge.finish(found.x, converged=found.status > 0)


@nlp.solver("scipy-lm", needs="residuals")
def lm(
    run: nlp.Run, *, ftol: Tolerance = 1e-12, xtol: Tolerance = 1e-12, gtol: Tolerance = 1e-12, x_scale: Scale = "jac"
) -> None:
    """SciPy's least_squares with MINPACK's Levenberg-Marquardt."""
    if run.residual_count < run.n:
        raise nlp.UnsupportedProblem(
            f"'scipy-lm' needs as many residuals as parameters, but has {run.residual_count} for {run.n}. "
            "scipy-trf and levmar do not."
        )
    _solve(run, "lm", ftol=ftol, xtol=xtol, gtol=gtol, x_scale=x_scale)


@nlp.solver("scipy-trf", needs="residuals", handles={"bounds"}, storage="sparse")
def trf(
    run: nlp.Run, *, ftol: Tolerance = 1e-12, xtol: Tolerance = 1e-12, gtol: Tolerance = 1e-12, x_scale: Scale = 1
) -> None:
    """SciPy's least_squares with the trust-region reflective method."""
    _solve(run, "trf", ftol=ftol, xtol=xtol, gtol=gtol, x_scale=x_scale)


@nlp.solver("scipy-dogbox", needs="residuals", handles={"bounds"})
def dogbox(
    run: nlp.Run, *, ftol: Tolerance = 1e-12, xtol: Tolerance = 1e-12, gtol: Tolerance = 1e-12, x_scale: Scale = 1
) -> None:
    """SciPy's least_squares with a dogleg in a rectangular trust region."""
    _solve(run, "dogbox", ftol=ftol, xtol=xtol, gtol=gtol, x_scale=x_scale)

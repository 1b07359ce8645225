"""Why a parameter has no ordinary standard error, and the dense analysis that finds out."""

from typing import Any

import numpy as np

from nlp_framework.linalg.covariance import EXACT, Spread, full_rank_spread, lengths, null_space, spread_of

FIXED = "fixed"
AT_BOUND = "at a bound"
PINNED = "set by the active constraints"
AT_KINK = "at a kink"
UNIDENTIFIABLE = "not identifiable"
NO_SOLUTION = "the fit did not converge"
OTHER_LOSS = "the loss is not squares"
NO_FREEDOM = "no degrees of freedom"
NO_JACOBIAN = "the Jacobian cannot be factored"


def analyse(
    problem: Any, x: np.ndarray, factor: np.ndarray, active: np.ndarray, reasons: dict[int, str], least: float = EXACT
) -> Spread | None:
    """`factor' factor` is J'J, and `active` marks the bounds and then the constraints. It adds to `reasons`."""
    n = problem.n
    free, rows = problem.lower < problem.upper, active[n:]
    plain = not active.any() and least == EXACT and np.isfinite(factor).all()
    if plain and (spread := full_rank_spread(factor)) is not None:
        return spread
    normals = problem.constraint_jacobian(x) if rows.any() else np.zeros((len(rows), n))
    if not (np.isfinite(factor).all() and np.isfinite(normals[rows]).all()):
        return None
    scales = lengths(factor, 0)
    basis = null_space(normals[rows], free & ~active[:n], scales)
    spread = spread_of(factor, basis, least)
    held = ~basis.any(axis=1)
    if (held & free).any():
        equalities = normals[rows & (problem.constraint_lower == problem.constraint_upper)]
        movable = np.count_nonzero(null_space(equalities, free, scales), axis=1)
        for j in np.flatnonzero(held).tolist():
            reasons[j] = FIXED if not movable[j] else AT_BOUND if active[j] else PINNED
    if spread.blind.size:
        reasons.update(dict.fromkeys(np.flatnonzero(spread.undetermined(np.eye(n))).tolist(), UNIDENTIFIABLE))
    return spread

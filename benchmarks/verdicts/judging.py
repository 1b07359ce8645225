"""Judge a verdict against the known answer. Of a result it reads only `status`, `success` and `x`."""

from typing import Any, Literal

import numpy as np

from .case import Case
from .natural import Constraint, Natural

Outcome = Literal["solved", "unsolved", "wrong"]

# Of the objective's natural scale, or a constraint's size: six digits, where every disguise leaves about twelve.
TOLERANCE = 1e-6
# Values cannot rank points that differ by twice the noise, and a method needs some room beyond that.
NOISE_MULTIPLE = 10
# A success is wrong only this many tolerances out. Nearer than that it is inaccurate, and counts as unsolved.
CLEARLY = 100
# Far along a ray a constraint is a difference of huge terms. This much of them is put down to rounding.
ROUNDING = 1e-12
# The relative step that measures those terms. It only has to find their magnitude.
STEP = 1e-6


def judge(case: Case, result: Any, solver_name: str) -> Outcome:
    """`result` is None where the start could not be evaluated."""
    return assess(case, result, solver_name)[0]


@np.errstate(all="ignore")
def assess(case: Case, result: Any, solver_name: str) -> tuple[Outcome, str]:
    """The outcome, and the reason for it."""
    if result is None:
        return "unsolved", "the start cannot be evaluated"
    natural, z = case.natural, case.to_z(result.x)
    if solver_name == "auto" and (loss := _loss_since_start(natural, z)):
        return "wrong", loss
    if result.status == natural.answer:
        return "solved", f"it is {natural.answer}"
    if natural.answer in ("infeasible", "unbounded"):
        claims = result.success or result.status in ("infeasible", "unbounded")
        return "wrong" if claims else "unsolved", f"it is {natural.answer}"
    if result.status in ("infeasible", "unbounded"):
        return "wrong", "it is feasible and bounded"
    return _assess_point(natural, z, result.success)


def _assess_point(natural: Natural, z: np.ndarray, success: bool) -> tuple[Outcome, str]:
    broken, value = violation(natural, z), _objective(natural, z)
    nearest = min([natural.best, *natural.others], key=lambda known: abs(value - known))
    # In tolerances. A value beyond the best counts too, so that a mistake in a known answer shows.
    errors = np.array([broken / TOLERANCE, abs(value - nearest) / tolerance(natural)])
    reason = f"objective {value:.9g} for {nearest:.9g} ({errors[1]:.2g} tolerances), violation {broken:.2g}"
    if np.all(errors <= 1) and (success or natural.answer == "infimum"):
        return "solved", reason
    return "wrong" if success and not np.all(errors <= CLEARLY) else "unsolved", reason


def _loss_since_start(natural: Natural, z: np.ndarray) -> str | None:
    start = np.asarray(natural.start, float)
    if violation(natural, start) > ROUNDING:
        return None
    if not (broken := violation(natural, z)) <= CLEARLY * TOLERANCE:
        return f"the start is feasible, and the result has a violation of {broken:.2g}"
    before, after = _objective(natural, start), _objective(natural, z)
    if (before - after if natural.maximize else after - before) > tolerance(natural) + ROUNDING * abs(before):
        return f"objective {after:.9g} is worse than {before:.9g} at the feasible start"
    return None


def tolerance(natural: Natural) -> float:
    return max(TOLERANCE * natural.scale, NOISE_MULTIPLE * natural.noise)


def violation(natural: Natural, z: np.ndarray) -> float:
    """The worst of the bounds and constraints, each over its size. NaN where one is undefined."""
    inside = np.clip(z, *natural.bounds)
    outside = np.abs(z - inside) / np.maximum(1, np.abs(inside))
    return float(np.max([*outside, *(_excess(natural, constraint, inside) for constraint in natural.constraints)]))


def _excess(natural: Natural, constraint: Constraint, z: np.ndarray) -> float:
    value = natural.evaluate(constraint.formula, z)
    over = value - constraint.limit
    excess = {"<=": over, ">=": -over, "==": abs(over)}[constraint.sign]
    if excess <= 0:
        return 0.0
    terms = sum(abs(natural.evaluate(constraint.formula, z - step) - value) for step in np.diag(STEP * z)) / STEP
    return (excess - ROUNDING * terms) / constraint.size


def _objective(natural: Natural, z: np.ndarray) -> float:
    # The way back from x can round a point to just outside a bound.
    return natural.objective(np.clip(z, *natural.bounds))

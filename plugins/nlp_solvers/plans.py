"""Which methods `auto` runs on a problem, and in what order."""

from functools import lru_cache
from typing import Any, NamedTuple

from nlp_framework import Solver
from nlp_framework.problem.shape import Shape
from nlp_framework.registry.options import spell_solver
from nlp_solvers.conjugate_gradient import conjugate_gradient
from nlp_solvers.hartley import hartley
from nlp_solvers.mdls import mdls
from nlp_solvers.quasi_newton import quasi_newton
from nlp_solvers.sqp import sqp
from nlp_solvers.sqp_watchdog import sqp_watchdog
from nlp_solvers.trust_loop import levmar, trust_region

# The numbers of parameters up to which an O(n^3) or O(n^2) iteration is worth its better steps.
MOST_FOR_LEVMAR = 1500
MOST_FOR_EXACT_HESSIAN = 500
MOST_FOR_DIFFERENCED_HESSIAN = 30
MOST_FOR_SECANT = 1500

# Where a stage begins: at the best point so far; at the start; near it, off any symmetry; or at 3% of it, since a
# start that is too large, in an exponent for one, leaves a few rows to decide everything.
BEGINNINGS = ("best", "start", "shaken", "shrunk")


class Stage(NamedTuple):
    solver: Solver
    options: dict[str, Any]
    label: str
    iterations: int
    """After so many the next stage takes over."""
    begin: str
    second_opinion: bool
    """It also runs after a solution that is in doubt."""


def _stage(solver: Solver, iterations: int, begin: str = "best", opinion: bool = False, **options: Any) -> Stage:
    label = spell_solver(solver.name, options)
    return Stage(solver, options, label, iterations, begin, opinion)


@lru_cache(maxsize=256)
def plan_for(shape: Shape) -> list[Stage]:
    n, squares, linear, nonlinear = shape.parameters, shape.least_squares, shape.linear, shape.nonlinear
    if shape.hessian != "differences":
        newton = n <= MOST_FOR_EXACT_HESSIAN
    else:
        newton = shape.gradient != "differences" and n <= MOST_FOR_DIFFERENCED_HESSIAN
    if nonlinear or (linear and not squares):
        return _constrained(n, squares, newton)
    if n > (MOST_FOR_LEVMAR if squares else MOST_FOR_SECANT) and not linear:
        return [_stage(conjugate_gradient, 10**15), _stage(conjugate_gradient, 10**15, update="pr")]
    polish = _stage(trust_region if n <= MOST_FOR_EXACT_HESSIAN else quasi_newton, 1000)
    if squares:
        return [
            _stage(levmar, 1000, accelerate=True),
            polish,
            _stage(levmar, 1000, "start", opinion=True, instep=0.01),
            _stage(hartley, 200, "start", opinion=True),
            _stage(mdls, 1000, "start", opinion=True),
            _stage(levmar, 1000, "shaken"),
            _stage(levmar, 200, "shrunk", opinion=True, accelerate=True),
            _stage(levmar, 3000, hescal=2),
            polish,
        ]
    first, second = (trust_region, quasi_newton) if newton else (quasi_newton, polish.solver)
    return [
        _stage(first, 1000 + 5 * n),
        _stage(second, 2000),
        *([_stage(trust_region, 2000, hescal=2)] if n <= MOST_FOR_EXACT_HESSIAN else []),
        _stage(second, 1000, "start", opinion=True),
        polish,
    ]


def _constrained(n: int, squares: bool, newton: bool) -> list[Stage]:
    exact: dict[str, Any] = {"hessian": "exact"} if newton else {}
    first: dict[str, Any] = {"hessian": "gauss-newton"} if squares and not newton else exact
    dearer: dict[str, Any] = {"hessian": "exact"} if n <= MOST_FOR_EXACT_HESSIAN else {}
    iterations = 200 + 2 * n
    return [
        _stage(sqp, iterations, scale=True, **first),
        _stage(sqp, 2 * iterations, "start", opinion=True),
        _stage(sqp, 2 * iterations),
        _stage(sqp, iterations, **dearer),
        _stage(sqp_watchdog, 2 * iterations, "start"),
        _stage(sqp, iterations, "shaken", scale=True, **exact),
        _stage(sqp, 2 * iterations, "shaken"),
        _stage(sqp, 5 * iterations, scale=True, **exact),
    ]

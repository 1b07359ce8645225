"""Which methods `auto` runs on a problem, and in what order."""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import nlp_framework as nlp
from nlp_framework import Solver, limits
from nlp_framework.problem.shape import Shape
from nlp_framework.registry.options import spell_solver
from nlp_framework.solving.shortcuts import with_shortcuts
from nlp_solvers.conjugate_gradient import conjugate_gradient
from nlp_solvers.hartley import hartley
from nlp_solvers.interior_point import interior_point
from nlp_solvers.l_bfgs import l_bfgs
from nlp_solvers.mdls import mdls
from nlp_solvers.nonsmooth import lead, smoothing
from nlp_solvers.quasi_newton import quasi_newton
from nlp_solvers.sqp import sqp
from nlp_solvers.sqp_watchdog import sqp_watchdog
from nlp_solvers.trust_loop import levmar, trust_region

# The numbers of parameters up to which an O(n^3) or O(n^2) iteration is worth its better steps.
MOST_FOR_LEVMAR = 1500
MOST_FOR_EXACT_HESSIAN = 500
MOST_FOR_DIFFERENCED_HESSIAN = 30
MOST_FOR_SECANT = 1500
MOST_FOR_SECANT_FIRST = 200
# With constraints: up to the first, SQP goes first even on dense derivatives. Up to the second it is a fallback.
MOST_FOR_SQP_FIRST, MOST_FOR_SQP = 200, 1000

# Where a stage begins: at the best point so far; at the start; near it, off any symmetry; at 3% of it, since a start
# that is too large, in an exponent for one, leaves a few rows to decide everything; or where the verdict leads.
BEGINNINGS = ("best", "start", "perturbed", "shrunk", "lead")

# The first widths over which kinks are rounded off. The wide one passes over small local minima between the rows of a
# fit, and the narrow one stays in the basin that it is given.
WIDE, NARROW = 1e-2, 1e-5


class Step(NamedTuple):
    """The first four fields make a `Stage`."""

    solver: Solver
    options: dict[str, Any]
    label: str
    iterations: int
    """After so many the next stage takes over."""
    begin: str = "best"
    second_opinion: bool = False
    """It also runs after a solution that is in doubt."""
    repeatable: bool = True
    """It runs again from a better point that it could not have found."""


@nlp.solver("shortcuts", storage="sparse")
def _levmar_with_shortcuts(run: Any) -> Any:
    """A batch follows the same steps, several fits abreast."""
    return with_shortcuts(run, partial(levmar, accelerate=True))


_FOLLOW = Step(lead, {}, "lead", 2, "lead", repeatable=False)


def _step(solver: Solver, iterations: int, begin: str = "best", opinion: bool = False, **options: Any) -> Step:
    return Step(solver, options, spell_solver(solver.name, options), iterations, begin, opinion)


@lru_cache(maxsize=256)
def plan_for(shape: Shape) -> list[Step]:
    first, *rest = _smooth_plan(shape)
    if not shape.kinked:
        return [first, *rest, _FOLLOW]
    # At a kink a smooth method zigzags without end.
    first = first._replace(iterations=min(first.iterations, 200 + 2 * shape.parameters), repeatable=False)
    wide, narrow = _smoothing(shape, WIDE), _smoothing(shape, NARROW)
    return [first, wide, _FOLLOW, narrow, _FOLLOW, *rest, narrow, _FOLLOW]


def _smoothing(shape: Shape, widest: float) -> Step:
    n = shape.parameters
    if _suits_interior_point(shape) and n > MOST_FOR_SQP_FIRST:
        inner = _step(interior_point, 0)
    elif shape.nonlinear or shape.linear:
        inner = _step(sqp, 0, scale=True, hessian="exact" if n <= MOST_FOR_EXACT_HESSIAN else "bfgs")
    else:
        inner = _step(trust_region if n <= MOST_FOR_SECANT else conjugate_gradient, 0)
    options = {"inner": inner.solver, "options": inner.options, "widest": widest}
    return Step(smoothing, options, f"smoothed {inner.label}", 1500, repeatable=False)


def _suits_interior_point(shape: Shape) -> bool:
    rows = shape.linear + shape.nonlinear
    if rows and (shape.parameters > MOST_FOR_SQP_FIRST or rows * shape.parameters > limits.MATRIX_ENTRIES):
        return shape.gradient != "differences" or shape.sparse_jacobian or shape.parameters > MOST_FOR_SQP
    return shape.sparse_jacobian and shape.sparse_hessian


def _smooth_plan(shape: Shape) -> list[Step]:
    """The sparse methods and the dense ones fail in different ways, so each family falls back on the other."""
    n, rows = shape.parameters, shape.linear + shape.nonlinear
    interior = [
        _step(interior_point, 300, "start"),
        _step(interior_point, 1000, "start", barrier="monotone"),
        _step(interior_point, 1000, "start", scale=True),
        _step(interior_point, 1000, "perturbed"),
    ]
    if shape.least_squares and shape.sparse_jacobian and not rows:
        sparse = [_step(levmar, 200, accelerate=True), _step(interior_point, 500), *interior[:1], _step(levmar, 2000)]
    elif _suits_interior_point(shape):
        sparse = interior
    else:
        dense = _dense_plan(shape)
        return [*dense[:4], interior[0], *dense[4:]] if rows and not _is_plain_fit(shape) else dense
    if rows and (n > MOST_FOR_SQP or rows * n > limits.MATRIX_ENTRIES):
        return [*sparse, _step(interior_point, 3000, hessian="limited-memory")]
    # A second opinion from a dense method would cost many times the solve.
    return [*sparse, *(step._replace(second_opinion=False) for step in _dense_plan(shape))]


def _is_plain_fit(shape: Shape) -> bool:
    return shape.least_squares and not shape.nonlinear


def _dense_plan(shape: Shape) -> list[Step]:
    n, squares = shape.parameters, shape.least_squares
    if shape.hessian != "differences":
        newton = n <= MOST_FOR_EXACT_HESSIAN
    else:
        newton = shape.gradient != "differences" and n <= MOST_FOR_DIFFERENCED_HESSIAN
    if shape.nonlinear or (shape.linear and not squares):
        return _constrained(n, squares, newton, shape.nonlinear > 0)
    if n > (MOST_FOR_LEVMAR if squares else MOST_FOR_SECANT) and not shape.linear:
        return [
            _step(l_bfgs, 10**15),
            _step(conjugate_gradient, 10**15),
            _step(conjugate_gradient, 10**15, update="pr"),
        ]
    polish = _step(trust_region if n <= MOST_FOR_EXACT_HESSIAN else quasi_newton, 1000)
    if squares:
        return [
            _step(levmar, 1000, accelerate=True)._replace(solver=_levmar_with_shortcuts, options={}),
            polish,
            _step(levmar, 1000, "start", opinion=True, instep=0.01),
            _step(hartley, 200, "start", opinion=True),
            _step(mdls, 1000, "start", opinion=True),
            _step(levmar, 1000, "perturbed"),
            _step(levmar, 200, "shrunk", opinion=True, accelerate=True),
            _step(levmar, 3000, hescal=2),
            polish,
        ]
    first, second = (trust_region, quasi_newton) if newton else (quasi_newton, polish.solver)
    return [
        *([_step(l_bfgs, 1000 + 5 * n)] if not newton and n > MOST_FOR_SECANT_FIRST and not shape.linear else []),
        _step(first, 1000 + 5 * n),
        _step(second, 2000),
        *([_step(trust_region, 2000, hescal=2)] if n <= MOST_FOR_EXACT_HESSIAN else []),
        _step(second, 1000, "start", opinion=True),
        polish,
    ]


def _constrained(n: int, squares: bool, newton: bool, nonlinear: bool) -> list[Step]:
    exact: dict[str, Any] = {"hessian": "exact"} if newton else {}
    first: dict[str, Any] = {"hessian": "gauss-newton"} if squares and not newton else exact
    costly: dict[str, Any] = {"hessian": "exact"} if n <= MOST_FOR_EXACT_HESSIAN else {}
    keep: dict[str, Any] = {"keep_feasible": True} if nonlinear else {}
    iterations = 200 + 2 * n
    return [
        _step(sqp, iterations, scale=True, **first, **keep),
        _step(sqp, 2 * iterations, "start", opinion=True),
        _step(sqp, 2 * iterations, **keep),
        _step(sqp, iterations, **costly, **keep),
        _step(sqp_watchdog, 2 * iterations, "start"),
        _step(sqp, iterations, "perturbed", scale=True, **exact),
        _step(sqp, 2 * iterations, "perturbed"),
        _step(sqp, 5 * iterations, scale=True, **exact, **keep),
    ]

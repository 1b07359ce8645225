"""Convex problems that are hard only for their units. The minimum is chosen, and the data made to suit it."""

import numpy as np

from ..natural import Constraint, Natural
from .parts import Rng, linear, magnitude, mixing, one_of, pick, some_start, squares, uniform

DECADES = 12  # either way, so that two units differ by up to 1e24


def _constraints(rng: Rng, normals: np.ndarray, point: np.ndarray) -> list[Constraint]:
    """One through the point for each normal, which points into the feasible side, and up to two that are slack."""
    slack = uniform(rng, 0.2, 2, (rng.integers(3), len(point))) * rng.choice([-1, 1], len(point))
    return [
        *(Constraint(linear(row), pick(rng, [">=", ">=", ">=", "=="]), row @ point) for row in normals),
        *(Constraint(linear(row), "<=", row @ point + uniform(rng, 0.5, 3)) for row in slack),
    ]


def quadratic(rng: Rng) -> Natural:
    n = rng.integers(2, 7)
    matrix, centre = pick(rng, [np.eye(n), mixing(rng, n)]), uniform(rng, -3, 3, n)
    floor = pick(rng, [0, 1])
    return Natural(
        f"{floor} + {squares(matrix, centre)}", some_start(rng, n), best=floor, point=centre, decades=DECADES
    )


def constrained_quadratic(rng: Rng) -> Natural:
    n = rng.integers(2, 7)
    matrix, point = pick(rng, [np.eye(n), mixing(rng, n)]), uniform(rng, 0.2, 3, n)
    normals = mixing(rng, n)[: rng.integers(1, n)]
    gradient = uniform(rng, 0.3, 2, len(normals)) @ normals
    centre = point - np.linalg.solve(2 * matrix.T @ matrix, gradient)
    best = 1 + np.sum((matrix @ (point - centre)) ** 2)
    return Natural(
        f"1 + {squares(matrix, centre)}",
        np.abs(some_start(rng, n)),
        best=best,
        point=point,
        scale=best,
        lower=pick(rng, [0, -np.inf]),
        constraints=_constraints(rng, normals, point),
        decades=DECADES,
    )


def linear_program(rng: Rng) -> Natural:
    """The costs are a positive combination of the normals that are active at the chosen vertex."""
    n = rng.integers(2, 7)
    basic = rng.integers(1, n + 1)
    point = np.append(uniform(rng, 0.5, 5, basic), np.zeros(n - basic))
    normals = np.hstack([mixing(rng, basic), uniform(rng, -1, 1, (basic, n - basic))])
    costs = uniform(rng, 0.3, 2, basic) @ normals + (point == 0) * uniform(rng, 0.3, 2, n)
    return Natural(
        linear(costs),
        pick(rng, [np.zeros(n), np.zeros(n), np.ones(n)]),
        best=costs @ point,
        point=point,
        scale=np.abs(costs) @ np.maximum(point, 1),
        lower=0,
        upper=np.where(rng.random(n) < 0.3, 10, np.inf),
        constraints=_constraints(rng, normals, point),
        decades=DECADES,
    )


def small_constraint(rng: Rng) -> Natural:
    """Gigahertz beside nanofarads. The cheaper of the small parameters takes the whole demand."""
    large, small = magnitude(rng, 3, 10), magnitude(rng, -12, -5)
    target, demand, dearer = uniform(rng, 1, 3), uniform(rng, 1, 8), uniform(rng, 1.5, 3)
    return Natural(
        f"1 + (z1 / {target} - 1)**2 + z2 + {dearer} * z3",
        [2, 0, 0],
        best=1 + demand,
        point=[target, demand, 0],
        scale=1 + demand,
        lower=[-np.inf, 0, 0],
        constraints=[Constraint(f"{small} * (z2 + z3)", ">=", small * demand, small * demand)],
        units=[large, small, small],
    )


def small_term(rng: Rng) -> Natural:
    """One term makes nearly all of the fall from the start, and vanishes at the minimum, where the others count."""
    n = rng.integers(2, 5)
    point = np.append(0, uniform(rng, 1, 4, n - 1))
    rest = f"1 + {squares(np.eye(n)[1:], point)}"
    start = np.append(uniform(rng, 1, 3), np.zeros(n - 1))
    if rng.random() < 0.5:
        return Natural(f"{magnitude(rng, 4, 14)} * z1**2 + {rest}", start, best=1, point=point)
    # No steeper, or one unit in the last place of a shifted z1 would cost more than the tolerance.
    return Natural(f"{magnitude(rng, 3, 6.5)} * z1 + {rest}", start, best=1, point=point, lower=0)


FAMILIES = {
    "quadratics": quadratic,
    "constrained-quadratics": constrained_quadratic,
    "linear-programs": linear_program,
    "small-beside-large": one_of(small_constraint, small_term),
}

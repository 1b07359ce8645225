"""Infeasible and unbounded problems, and bounded ones that look unbounded."""

from functools import partial

import numpy as np

from ..natural import Constraint, Natural
from .parts import Rng, linear, magnitude, mixing, monomial, one_of, pick, some_start, squares, uniform

NO_BOUND = 1e20  # as many people write it


def _infeasible(rng: Rng, n: int, constraints: list[Constraint], lower: float = -np.inf) -> Natural:
    """Add an objective: a bowl, a plane, or a further parameter that nothing holds back."""
    start = np.maximum(some_start(rng, n), lower)
    make = partial(Natural, answer="infeasible", constraints=constraints)
    if rng.random() < 0.6:
        formula = pick(rng, [squares(np.eye(n), uniform(rng, -2, 2, n)), linear(uniform(rng, 0.5, 2, n))])
        return make(formula, start, lower=lower)
    return make(
        f"{uniform(rng, 1, 5)} * z{n + 1}" + pick(rng, ["", " - z1**2"]),
        [*start, 0],
        maximize=True,
        lower=[*[lower] * n, 0],
        upper=[*[np.inf] * n, pick(rng, [np.inf, NO_BOUND])],
    )


def linear_infeasible(rng: Rng) -> Natural:
    n, gap = rng.integers(2, 6), magnitude(rng, -2, 1)
    if rng.random() < 0.3:
        # With z >= 0, a budget yields most when all of it goes to the best ratio.
        weights, yields, budget = uniform(rng, 0.5, 2, n), uniform(rng, 0.5, 2, n), uniform(rng, 1, 5)
        demand = Constraint(linear(yields), ">=", budget * np.max(yields / weights) + gap)
        return _infeasible(rng, n, [Constraint(linear(weights), "<=", budget), demand], lower=0)
    # The last row is the sum of the others. Whole numbers keep that exact, so that no far point is feasible.
    m = rng.integers(1, n + 1)
    matrix, limits = rng.integers(1, 4, (m, n)) * rng.choice([-1, 1], (m, n)), uniform(rng, -3, 3, m)
    matrix[:, 0] = np.abs(matrix[:, 0])
    each = [Constraint(linear(row), pick(rng, [">=", ">=", "=="]), at) for row, at in zip(matrix, limits, strict=True)]
    return _infeasible(rng, n, [*each, Constraint(linear(matrix.sum(axis=0)), "<=", limits.sum() - gap)])


def nonlinear_infeasible(rng: Rng) -> Natural:
    n, gap = rng.integers(2, 4), magnitude(rng, -1.5, 0.5)
    centre, radius, normal = uniform(rng, -1, 1, n), uniform(rng, 0.5, 2), uniform(rng, 0.5, 2, n)
    length = np.linalg.norm(normal)
    ball = Constraint(squares(np.eye(n), centre), "<=", radius**2)
    beyond = Constraint(linear(normal), ">=", normal @ centre + length * (radius + gap))
    apart = Constraint(squares(np.eye(n), centre + normal / length * (radius + gap + 1)), "<=", 1)
    no_root = Constraint(squares(mixing(rng, n), centre), pick(rng, ["<=", "=="]), -gap)
    too_low = Constraint("exp(z1) + exp(-z1) + z2**2", "<=", 2 - gap)
    # By the inequality of the means the product is at most 1.
    means = [Constraint(linear(np.ones(n)), "<=", n), Constraint(monomial(np.ones(n)), ">=", 1 + gap)]
    constraints = pick(rng, [[ball, beyond], [ball, apart], [no_root], [too_low], means])
    return _infeasible(rng, n, constraints, lower=0 if constraints is means else -np.inf)


def ray(rng: Rng) -> Natural:
    a, b = uniform(rng, 0.5, 3, 2)
    slope = Constraint(f"z2 - {a} * z1", pick(rng, [">=", "=="]), -b)
    make = partial(Natural, start=some_start(rng, 2), answer="unbounded")
    return pick(
        rng,
        [
            make(f"(z2 - {b})**2 - {a} * z1"),
            make(f"{a} * z2**2 - (z1 - {b})**2"),
            make(f"z2 - {a + b} * z1", constraints=[slope]),
            make(f"{a} * z1 + z2", start=[0, 0], maximize=True, lower=0, constraints=[Constraint("z1 - z2", "<=", b)]),
        ],
    )


def slow_climb(rng: Rng) -> Natural:
    a, b = uniform(rng, 0.5, 3, 2)
    formulas = [
        f"{a} * log(z1) - (z2 - {b})**2",
        f"{a} * log(z1) + {b} * log(z2) - (z1 - z2)**2",
        f"{a} * sqrt(z1) - (z2 - {b})**2",
    ]
    return Natural(pick(rng, formulas), [1, 1], "unbounded", lower=0, maximize=True)


def pole(rng: Rng) -> Natural:
    a, b = uniform(rng, 0.5, 3, 2)
    # The last is the likelihood of equal readings, whose variance collapses.
    formulas = [
        f"{a} * log(z1) + z1 + (z2 - {b})**2",
        f"(z2 - {b})**2 - {a} / z1",
        f"{a} * (log(z1) + z2**2 / (2 * z1**2))",
    ]
    return Natural(pick(rng, formulas), [uniform(rng, 0.5, 3), -1], "unbounded", lower=[0, -np.inf])


def along_curve(rng: Rng) -> Natural:
    a, b = uniform(rng, 0.5, 3, 2)
    make = partial(Natural, start=[1, 1], answer="unbounded", maximize=True)
    parabola = Constraint(f"z2 - {a} * z1**2", pick(rng, [">=", "=="]), -b)
    hyperbola = Constraint("z1 * z2", pick(rng, [">=", "<="]), b)
    return pick(rng, [make("z1", constraints=[parabola]), make(f"{a} * z1 - z2", lower=0, constraints=[hyperbola])])


def huge_product(rng: Rng) -> Natural:
    n, side = rng.integers(4, 21), magnitude(rng, 1, 2)
    budget = Constraint(linear(np.ones(n)), "<=", n * side, n * side)
    best = side**n
    return Natural(
        monomial(np.ones(n)),
        np.ones(n),
        best=best,
        point=np.full(n, side),
        scale=best,
        lower=0,
        maximize=True,
        constraints=[budget],
    )


def far_optimum(rng: Rng) -> Natural:
    far = magnitude(rng, 6, 14)
    make = partial(Natural, start=[1], point=[far], lower=0, maximize=True)
    return pick(
        rng,
        [
            make("z1", best=far, scale=far, upper=far),
            make(f"z1 - z1**2 / {2 * far}", best=far / 2, scale=far),
            make(f"log(z1) - z1 / {far}", best=np.log(far) - 1, scale=np.log(far)),
            make(f"2 * sqrt(z1) - z1 / {far**0.5}", best=far**0.5, scale=far**0.5),
        ],
    )


def near_pole(rng: Rng) -> Natural:
    """The pole lies just outside the bound."""
    gap, centre = magnitude(rng, -6, -2), uniform(rng, 0.5, 3)
    best = np.log(gap)
    formula = f"log(z1 + {gap}) + (z2 - {centre})**2"
    return Natural(formula, [1, 0], best=best, point=[0, centre], scale=-best, lower=[0, -np.inf])


def asymptote(rng: Rng) -> Natural:
    """A positive term that only tends to 0, beside a bowl whose centre a constraint may cut off."""
    tail = pick(rng, ["1 / sqrt(1 + z1)", "1 / (1 + z1)", "exp(-z1)", "log(1 + exp(-z1))"])
    centre, depth = np.append(0, uniform(rng, -3, 3, 2)), pick(rng, [0, uniform(rng, 0.5, 3)])
    best = 1 + 2 * depth**2
    return Natural(
        f"1 + {tail} + {squares(np.eye(3)[1:], centre)}",
        np.zeros(3),
        "infimum",
        best=best,
        point=[1e30, *(centre[1:] - depth)],
        scale=best,
        lower=[0, -np.inf, -np.inf],
        constraints=[Constraint("z2 + z3", "<=", centre.sum() - 2 * depth)] if depth else [],
    )


FAMILIES = {
    "linear-infeasible": linear_infeasible,
    "nonlinear-infeasible": nonlinear_infeasible,
    "unbounded": one_of(ray, slow_climb, pole, along_curve),
    "looks-unbounded": one_of(huge_product, far_optimum, far_optimum, near_pole, asymptote, asymptote),
}

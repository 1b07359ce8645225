"""Starts where slopes vanish or are infinite: monomials, saddles, corners, flat constraints and entropies."""

from functools import partial

import numpy as np

from ..natural import Constraint, Natural, names
from .parts import Rng, linear, magnitude, mixing, monomial, one_of, pick, powers, rows, uniform


def monomial_sizing(rng: Rng, start: float) -> Natural:
    """A geometric program, so it has one minimum. There each term of the cost is in proportion to its exponents."""
    n = rng.integers(2, 5)
    point, exponents = magnitude(rng, -1, 1.5, n), rng.choice([0.5, 1, 1, 1, 2, 3], n)
    degrees = rng.choice([1, 1, 1, 2], n)
    terms = magnitude(rng, 0, 2) * exponents / degrees
    cost, budget = linear(terms / point**degrees, powers(degrees)), terms.sum()
    volume = np.prod(point**exponents)
    make = partial(Natural, start=np.full(n, start), point=point, lower=0)
    if rng.random() < 1 / 3:
        within = Constraint(cost, "<=", budget, budget)
        return make(monomial(exponents), maximize=True, best=volume, scale=volume, constraints=[within])
    holds = Constraint(monomial(exponents), pick(rng, [">=", ">=", "=="]), volume, volume)
    return make(cost, best=budget, scale=budget, constraints=[holds])


def product_on_box(rng: Rng) -> Natural:
    """Negative inside the box and 0 on the faces through the start, so only the far corner is a minimum."""
    n = rng.integers(2, 6)
    corner = rng.choice([-1, 1], n) * uniform(rng, 0.5, 3, n)
    volume = np.prod(corner)
    return Natural(
        f"{-np.sign(volume)} * {monomial(np.ones(n))}",
        np.zeros(n),
        best=-abs(volume),
        point=corner,
        scale=abs(volume),
        lower=np.minimum(corner, 0),
        upper=np.maximum(corner, 0),
    )


def cobb_douglas(rng: Rng) -> Natural:
    """Concave. At the maximum each input costs its exponent's share of the revenue."""
    n = rng.integers(2, 4)
    exponents, point = uniform(rng, 0.3 / n, 0.9 / n, n), magnitude(rng, 0, 2, n)
    revenue = magnitude(rng, 0, 2)
    profit = revenue * (1 - exponents.sum())
    formula = f"{revenue / np.prod(point**exponents)} * {monomial(exponents)} - ({linear(revenue * exponents / point)})"
    return Natural(formula, np.zeros(n), best=profit, point=point, scale=profit, lower=0, maximize=True)


def wells(rng: Rng) -> Natural:
    """A maximum, a saddle or an inflection at the start. Each term's minima are 0, and they are independent."""
    n = rng.integers(1, 6)
    matrix, widths = pick(rng, [np.eye(n), mixing(rng, n)]), uniform(rng, 0.5, 2, n)
    # Each is 1 at u = 0 and 0 at u = 1. The last has a slope at 0, and makes the start a saddle of fewer directions.
    shapes = ["({u}**2 - 1)**2", "({u}**4 - 1)**2", "(1 - 4 * {u}**3 + 3 * {u}**4)", "({u} - 1)**2"]
    chosen = [pick(rng, shapes[:-1]), *(pick(rng, shapes) for _ in range(n - 1))]
    matrix = matrix / widths[:, None]
    formula = " + ".join(shape.format(u=u) for shape, u in zip(chosen, rows(matrix, np.zeros(n)), strict=True))
    return Natural(formula, np.zeros(n), best=0, point=np.linalg.solve(matrix, np.ones(n)))


def arrhenius(rng: Rng) -> Natural:
    barrier, needed = magnitude(rng, 3.7, 4.6), uniform(rng, 500, 1500)
    rate = Constraint(f"{np.exp(barrier / needed)} * exp(-{barrier} / z1)", ">=", 1)
    return Natural("z1", [300], best=needed, point=[needed], scale=needed, lower=250, upper=2000, constraints=[rate])


def high_power(rng: Rng) -> Natural:
    power, needed = pick(rng, [3, 4, 6, 8, 12]), magnitude(rng, 0, 2.5)
    enough = Constraint(f"{needed**-power} * z1**{power}", ">=", 1)
    start = pick(rng, [0, 0.01, 0.5])
    return Natural("z1", [start], best=needed, point=[needed], scale=needed, lower=0, constraints=[enough])


def rounded_box(rng: Rng) -> Natural:
    """A linear objective on the unit ball of a high norm: Hölder's inequality gives the maximum."""
    n, power = rng.integers(2, 5), pick(rng, [4, 6, 10, 20])
    prices, dual = uniform(rng, 0.5, 3, n), power / (power - 1)
    best = np.linalg.norm(prices, dual)
    ball = Constraint(" + ".join(powers([power] * n)), "<=", 1)
    point = (prices / best) ** (dual - 1)
    return Natural(linear(prices), np.zeros(n), best=best, point=point, scale=best, maximize=True, constraints=[ball])


def entropy(rng: Rng) -> Natural:
    """Gibbs's distribution, from a vertex of the simplex."""
    n = rng.integers(2, 7)
    energies = uniform(rng, -3, 3, n)
    weights = np.exp(-energies)
    return Natural(
        " + ".join(f"{z} * ({energy} + log({z}))" for z, energy in zip(names(n), energies, strict=True)),
        np.eye(n)[rng.integers(n)],
        best=-np.log(weights.sum()),
        point=weights / weights.sum(),
        lower=0,
        constraints=[Constraint(linear(np.ones(n)), "==", 1)],
    )


def equilibrium(rng: Rng) -> Natural:
    """Convex, from a feed of pure elements. The energies are those that make the chosen amounts stationary."""
    elements, compounds = rng.integers(2, 4), rng.integers(1, 4)
    n = elements + compounds
    atoms = np.hstack([np.eye(elements), rng.integers(1, 4, (elements, compounds))])
    amounts, potentials = magnitude(rng, -2, 0.5, n), uniform(rng, -2, 2, elements)
    totals, moles = atoms @ amounts, linear(np.ones(n))
    energies = potentials @ atoms - np.log(amounts / amounts.sum())
    return Natural(
        " + ".join(f"{z} * ({energy} + log({z} / ({moles})))" for z, energy in zip(names(n), energies, strict=True)),
        [*totals, *np.zeros(compounds)],
        best=potentials @ totals,
        point=amounts,
        scale=totals.sum(),
        lower=0,
        constraints=[Constraint(linear(row), "==", total, total) for row, total in zip(atoms, totals, strict=True)],
    )


FAMILIES = {
    "monomial-from-0": partial(monomial_sizing, start=0.0),
    "monomial-from-1": partial(monomial_sizing, start=1.0),
    "saddles": one_of(product_on_box, cobb_douglas, wells),
    "flat-constraints": one_of(arrhenius, high_power, rounded_box),
    "entropy": one_of(entropy, equilibrium),
}

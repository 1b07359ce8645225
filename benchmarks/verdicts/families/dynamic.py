"""Trajectories of 20 to 60 parameters, and callables that run a simulation."""

import math
from itertools import pairwise

import numpy as np

from ..natural import Callables, Constraint, Function, Natural, names
from .parts import Rng, linear, magnitude, one_of, pick, uniform

# Runge-Kutta's fourth-order error in a decay from 1 is below this times (rate * step)^4, for products up to 0.3.
DECAY_ERROR = 0.005


def cart(rng: Rng) -> Natural:
    """Convex: forces, speeds, positions. The least effort is a force that is linear in time, clipped to its limit."""
    steps = rng.integers(8, 21)
    step, limit = uniform(rng, 2, 10) / steps, uniform(rng, 0.5, 5)
    forces = limit * np.clip(np.linspace(uniform(rng, 0.6, 2.5), -uniform(rng, 0.6, 2.5), steps), -1, 1)
    speeds = step * np.cumsum(forces)
    positions = np.cumsum(step * speeds - step**2 / 2 * forces)
    u, v, p = np.reshape(names(3 * steps), (3, steps))
    fast, far, best = np.abs(speeds).max(), np.abs(positions).max(), step * forces @ forces
    constraints = [Constraint(str(v[-1]), "==", speeds[-1], fast), Constraint(str(p[-1]), "==", positions[-1], far)]
    for force, (v0, v1), (p0, p1) in zip(u, pairwise([0, *v]), pairwise([0, *p]), strict=True):
        constraints.append(Constraint(f"{v1} - {v0} - {step} * {force}", "==", 0, fast))
        constraints.append(Constraint(f"{p1} - {p0} - {step / 2} * ({v0} + {v1})", "==", 0, far))
    upper = np.repeat([limit, np.inf, np.inf], steps)
    return Natural(
        f"{step} * ({' + '.join(f'{force}**2' for force in u)})",
        np.zeros(3 * steps),
        best=best,
        point=np.concatenate([forces, speeds, positions]),
        scale=best,
        lower=-upper,
        upper=upper,
        constraints=constraints,
    )


def growth(rng: Rng) -> Natural:
    """Brock and Mirman's consumption, then capital. It is concave in the capital, and the saving rates are known."""
    periods, share, discount = rng.integers(10, 26), uniform(rng, 0.25, 0.5), uniform(rng, 0.9, 0.99)
    productivity, first = uniform(rng, 1, 5), uniform(rng, 0.1, 2)
    consumption, capital = [], [first]
    for left in range(periods, 0, -1):
        output = productivity * capital[-1] ** share
        consumption.append(output / np.sum((share * discount) ** np.arange(left)))
        capital.append(output - consumption[-1])
    eaten, kept = np.reshape(names(2 * periods), (2, periods))
    weights, sign = discount ** np.arange(periods), pick(rng, ["==", "==", "<="])
    return Natural(
        linear(weights, [f"log({c})" for c in eaten]),
        np.full(2 * periods, pick(rng, [0.1, 1.0])),
        best=weights @ np.log(consumption),
        point=[*consumption, *capital[1:]],
        scale=weights.sum(),
        lower=0,
        maximize=True,
        constraints=[
            Constraint(f"{c} + {after} - {productivity} * {before}**{share}", sign, 0, size)
            for c, (before, after), size in zip(eaten, pairwise([first, *kept]), consumption, strict=True)
        ],
    )


def battery(rng: Rng) -> Natural:
    """Purchases, then charges: a network flow. Some best plan is in whole units, and all of those are searched."""
    hours, capacity, rate = pick(rng, [12, 24]), int(rng.integers(3, 9)), int(rng.integers(1, 4))
    daily = 50 + 30 * np.sin(2 * np.pi * (np.arange(hours) / hours + rng.random()))
    prices = np.round(daily + rng.normal(0, 8, hours), pick(rng, [-1, 1]))
    first = int(rng.integers(capacity + 1))
    plans = {first: (0.0, [first])}
    for price in prices:
        plans = {
            level: min(ways)
            for level in range(capacity + 1)
            if (
                ways := [
                    (cost + price * (level - before), [*path, level])
                    for before, (cost, path) in plans.items()
                    if abs(level - before) <= rate
                ]
            )
        }
    best, levels = plans[first]
    bought, stored = np.reshape(names(2 * hours), (2, hours))
    balances = [
        Constraint(f"{after} - {before} - {purchase}", "==", 0)
        for purchase, (before, after) in zip(bought, pairwise([first, *stored]), strict=True)
    ]
    return Natural(
        linear(prices, list(bought)),
        np.repeat([0.0, pick(rng, [0, first])], hours),
        best=best,
        point=[*np.diff(levels), *levels[1:]],
        scale=50 * capacity,
        lower=np.repeat([-rate, 0], hours),
        upper=np.repeat([rate, capacity], hours),
        constraints=[*balances, Constraint(str(stored[-1]), "==", first)],
    )


def hanging_chain(rng: Rng) -> Natural:
    """Convex, since a link may be slack. Each lies along its tension, whose upward part grows by a joint's weight."""
    links, length = rng.integers(11, 26), uniform(rng, 0.2, 1.5)
    lifts = np.arange(links) - (links - 1) * uniform(rng, 0.3, 0.7)
    tensions = np.column_stack([np.full(links, links * uniform(rng, 0.1, 0.8)), lifts])
    joints = np.cumsum(length * tensions / np.linalg.norm(tensions, axis=1, keepdims=True), axis=0)
    variables = np.reshape(names(2 * links - 2), (-1, 2))
    straight = np.linspace([0, 0], joints[-1], links + 1)[1:-1].ravel()
    return Natural(
        " + ".join(variables[:, 1]),
        pick(rng, [straight, straight, np.zeros(variables.size)]),
        best=joints[:-1, 1].sum(),
        point=joints[:-1].ravel(),
        scale=length * links**2 / 4,
        constraints=[
            Constraint(f"({x1} - {x0})**2 + ({y1} - {y0})**2", "<=", length**2, length**2)
            for (x0, y0), (x1, y1) in pairwise([(0, 0), *variables, joints[-1]])
        ],
    )


def reactors(rng: Rng) -> Natural:
    """Convex: the sizes of stirred tanks against the feed they waste. Bisection finds each steady state."""
    n, accuracy = rng.integers(1, 4), magnitude(rng, -12, -6)
    rates, point = uniform(rng, 0.3, 3, n), uniform(rng, 0.5, 5, n)
    roots = np.sqrt(1 + 4 * rates * point)
    prices = roots * (1 + roots) ** 2 / (4 * rates)

    def steady(reaction: float) -> float:
        low, high = 0.0, 1.0
        while high - low > accuracy:
            middle = (low + high) / 2
            low, high = (middle, high) if middle + reaction * middle**2 < 1 else (low, middle)
        return (low + high) / 2

    def simulated(_: Function, z: np.ndarray) -> float:
        return float(z.sum() + prices @ [steady(reaction) for reaction in (rates * z).tolist()])

    wasted = [f"2 / (1 + sqrt(1 + {4 * rate} * {z}))" for rate, z in zip(rates, names(n), strict=True)]
    best = np.sum(point + 2 * prices / (1 + roots))
    return Natural(
        f"{linear(np.ones(n))} + {linear(prices, wasted)}",
        np.full(n, pick(rng, [0.0, 1.0, 10.0])),
        best=best,
        point=point,
        scale=best,
        lower=0,
        callables=Callables(simulated),
        noise=accuracy * prices.sum() / 2,
    )


def queues(rng: Rng) -> Natural:
    """Convex: spare capacity against waiting. No bound says that an overloaded queue gives NaN or infinity."""
    n, overloaded = rng.integers(1, 6), pick(rng, [np.nan, np.nan, np.inf])
    prices, point = uniform(rng, 0.5, 3, n), magnitude(rng, -2, 0.5, n)
    waits = " + ".join(f"{cost} / max({z}, 0)" for cost, z in zip(prices * point**2, names(n), strict=True))
    best = 2 * prices @ point
    return Natural(
        f"{linear(prices)} + {waits}",
        np.full(n, pick(rng, [1.0, 1.0, 10.0])),
        best=best,
        point=point,
        scale=best,
        callables=Callables(lambda f, z: f(z) if np.all(z > 0) else overloaded),
    )


def integrated_decay(rng: Rng) -> Natural:
    """Calibrate an amount and a rate to exact readings. The integrator's number of steps jumps with the rate."""
    amount, rate, reach = uniform(rng, 1, 10), uniform(rng, 0.3, 1.5), pick(rng, [0.02, 0.1, 0.3])
    interval, count = 0.5, rng.integers(4, 10)
    times = interval * np.arange(count)
    readings = amount * np.exp(-rate * times)

    def simulated(_: Function, z: np.ndarray) -> float:
        if not np.all(np.isfinite(z)):
            return np.nan
        steps = max(1, math.ceil(z[1] * interval / reach))
        factor = sum((-z[1] * interval / steps) ** order / math.factorial(order) for order in range(5))
        return float(np.sum((z[0] * factor ** (steps * np.arange(count)) - readings) ** 2))

    return Natural(
        " + ".join(f"(z1 * exp(-{t} * z2) - {y})**2" for t, y in zip(times, readings, strict=True)),
        pick(rng, [[1, 1], [0, 0], [round(amount), 0.1]]),
        best=0,
        point=[amount, rate],
        scale=amount**2 / 100,
        lower=0,
        upper=[np.inf, 10],
        callables=Callables(simulated),
        noise=count * (DECAY_ERROR * amount * reach**4) ** 2,
    )


def lookup_tables(rng: Rng) -> Natural:
    """Convex costs, interpolated in tables and NaN beyond them. Each is least at one of its entries."""
    n = rng.integers(1, 4)
    knots = np.linspace(-1, 9, pick(rng, [6, 11, 21]))
    tables = uniform(rng, 1, 3, (n, 1)) + uniform(rng, 0.05, 0.5, (n, 1)) * (knots - uniform(rng, 2, 7, (n, 1))) ** 2

    def chords(z: str, table: np.ndarray) -> str:
        pieces = zip(knots[:-1], table[:-1], np.diff(table) / np.diff(knots), strict=True)
        return f"max({', '.join(f'{value} + {slope} * ({z} - {at})' for at, value, slope in pieces)})"

    def looked_up(_: Function, z: np.ndarray) -> float:
        return float(sum(np.interp(at, knots, table, np.nan, np.nan) for at, table in zip(z, tables, strict=True)))

    best = tables.min(axis=1).sum()
    return Natural(
        " + ".join(map(chords, names(n), tables)),
        np.full(n, pick(rng, [0.0, 1.0, 5.0])),
        best=best,
        point=knots[tables.argmin(axis=1)],
        scale=best,
        callables=Callables(looked_up),
    )


FAMILIES = {
    "trajectories": one_of(cart, growth, battery, hanging_chain),
    "simulations": one_of(reactors, queues, integrated_decay, lookup_tables),
}

"""Everyday models of statistics, finance, engineering and geometry."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ..natural import Constraint, Natural, names
from .parts import Rng, linear, magnitude, one_of, pick, rows, squares, uniform

# A linear predictor this far out leaves nothing measurable of a term that only tends to 0.
FAR = 40.0
# A triple root is found to about 1e-5 only.
ROOT_ERROR = 1e-3


def _likelihood(rng: Rng, loss: str, start: np.ndarray, best: float, count: float, **known: Any) -> Natural:
    """Minimise the negative log-likelihood, or maximise the log-likelihood. An error counts per observation."""
    if rng.random() < 0.5:
        return Natural(loss, start, best=best, scale=count, **known)
    return Natural(f"-({loss})", start, best=-best, scale=count, maximize=True, **known)


def normal_sample(rng: Rng) -> Natural:
    """The mean, and the standard deviation or the variance."""
    count, mean = rng.integers(5, 30), pick(rng, [uniform(rng, -3, 3), uniform(rng, 20, 200)])
    sample = np.round(rng.normal(mean, magnitude(rng, -1, 1.3), count), 3)
    power, errors = pick(rng, [1, 2]), " + ".join(f"({value} - z1)**2" for value in sample)
    loss = f"{count * power / 2} * log(z2) + ({errors}) / (2 * z2**{power})"
    start, best = np.array([pick(rng, [0, 1, sample[0]]), 1]), count * (np.log(sample.std()) + 0.5)
    return _likelihood(
        rng, loss, start, best, count, point=[sample.mean(), sample.var() ** (1 / power)], lower=[-np.inf, 0]
    )


def passage_times(rng: Rng) -> Natural:
    """An inverse Gaussian sample. The loss is a convex quadratic in 1 / z1, whose minimum does not depend on z2."""
    count, mean = rng.integers(6, 25), magnitude(rng, -0.5, 2)
    sample = np.round(rng.wald(mean, mean * uniform(rng, 1, 8), count), 4)
    shape = 1 / np.mean(1 / sample - 1 / sample.mean())
    errors = " + ".join(f"({value} - z1)**2 / {value}" for value in sample)
    loss = f"z2 * ({errors}) / (2 * z1**2) - {count / 2} * log(z2)"
    start, best = np.array([pick(rng, [1, sample[0]]), 1]), count / 2 * (1 - np.log(shape))
    return _likelihood(rng, loss, start, best, count, point=[sample.mean(), shape], lower=0)


def _predictors(groups: int) -> list[str]:
    """An intercept, and a contrast for each further group."""
    return ["z1", *(f"(z1 + {z})" for z in names(groups)[1:])]


def _contrasts(predictors: np.ndarray) -> np.ndarray:
    return np.append(predictors[0], predictors[1:] - predictors[0])


def poisson_rates(rng: Rng) -> Natural:
    """Convex. Each group gets its observed rate, so one with no events has no finite estimate."""
    n = rng.integers(2, 7)
    exposures, counts = magnitude(rng, 0, 4, n), rng.integers(1, 60, n)
    if rng.random() < 0.4:
        counts[rng.integers(n)] = 0
    logs = np.where(counts > 0, np.log(np.maximum(counts, 1) / exposures), -FAR)
    loss = f"{linear(exposures, [f'exp({eta})' for eta in _predictors(n)])} - ({linear(counts, _predictors(n))})"
    start, answer = np.full(n, pick(rng, [0.0, 0.0, 1.0])), "minimum" if counts.all() else "infimum"
    return _likelihood(rng, loss, start, counts @ (1 - logs), counts.sum(), point=_contrasts(logs), answer=answer)


def logistic_groups(rng: Rng) -> Natural:
    """Convex. Each group gets its observed odds, so one that is all successes separates the data."""
    n = rng.integers(2, 6)
    successes, failures = rng.integers(1, 40, (2, n))
    if rng.random() < 0.4:
        failures[rng.integers(n)] = 0
    logits = np.where(failures > 0, np.log(successes / np.maximum(failures, 1)), FAR)
    counts = np.append(successes, failures)
    loss = linear(counts, [f"log(1 + exp({sign}{eta}))" for sign in ("-", "") for eta in _predictors(n)])
    best = counts @ np.logaddexp(0, np.append(-logits, logits))
    start, answer = np.full(n, pick(rng, [0.0, 0.0, 1.0])), "minimum" if failures.all() else "infimum"
    return _likelihood(rng, loss, start, best, counts.sum(), point=_contrasts(logits), answer=answer)


def _some_weights(rng: Rng, n: int) -> np.ndarray:
    return pick(rng, [np.zeros(n), np.full(n, 1 / n), np.full(n, 1 / n), np.eye(n)[0]])


def capped_portfolio(rng: Rng) -> Natural:
    """Mean and variance under a factor model. The returns suit the chosen weights, and some multipliers are 0."""
    n, cap = rng.integers(8, 21), pick(rng, [0.2, 0.25])
    # With every holding at its cap, more constraints are active than there are assets.
    shared = pick(rng, [0, 1, 2])
    held = np.append(np.full(round(1 / cap) - shared, cap), np.full(shared + 2, cap * shared / (shared + 2)))
    point = rng.permutation(np.pad(held, (0, n - len(held))))
    loadings, own = uniform(rng, -0.1, 0.3, (2, n)), uniform(rng, 0.1, 0.3, n)
    matrix = np.vstack([loadings, np.diag(own)])
    pushes = uniform(rng, 0.01, 0.05, n) * (rng.random(n) < 0.7) * (1.0 * (point == cap) - (point == 0))
    returns = 2 * matrix.T @ matrix @ point + uniform(rng, 0.02, 0.08) + pushes
    return Natural(
        f"{squares(matrix, np.zeros(n))} - ({linear(returns)})",
        np.minimum(_some_weights(rng, n), cap),
        best=np.sum((matrix @ point) ** 2) - returns @ point,
        point=point,
        scale=0.1,
        lower=0,
        upper=cap,
        constraints=[Constraint(linear(np.ones(n)), "==", 1)],
    )


def limited_turnover(rng: Rng) -> Natural:
    """Convex, with kinks in a constraint. The start is on all of them, and the minimum on those of the untraded."""
    n = rng.integers(3, 9)
    held, trades = rng.dirichlet([8] * n), np.zeros(n)
    sold, *bought = rng.permutation(n)[: rng.integers(2, n)]
    trades[sold] = -held[sold] * uniform(rng, 0.3, 0.9)
    trades[bought] = -trades[sold] * rng.dirichlet([4] * len(bought))
    slopes = np.where(trades == 0, uniform(rng, -0.8, 0.8, n), np.sign(trades))
    misses, turnover = uniform(rng, 0.02, 0.1) * (slopes - slopes.mean()), np.abs(trades).sum()
    return Natural(
        squares(np.eye(n), held + trades + misses),
        pick(rng, [held, held, np.full(n, 1 / n)]),
        best=misses @ misses,
        point=held + trades,
        scale=np.sum((trades + misses) ** 2),
        lower=0,
        constraints=[
            Constraint(linear(np.ones(n)), "==", 1),
            Constraint(" + ".join(f"abs{trade}" for trade in rows(np.eye(n), held)), "<=", turnover, turnover),
        ],
    )


def transport(rng: Rng) -> Natural:
    """Balanced, so one equality is redundant. Few routes are used, and some unused ones cost no more."""
    sources, sinks = rng.integers(2, 5), rng.integers(4, 7)
    flows = np.zeros((sources, sinks))
    flows[np.arange(sinks) % sources, np.arange(sinks)] = 10 * rng.integers(1, 9, sinks)
    flows[rng.integers(sources), rng.integers(sinks)] += 10
    prices = rng.integers(1, 6, (sources, 1)) + rng.integers(1, 6, sinks)
    costs, point = (prices + (flows == 0) * rng.integers(0, 5, flows.shape)).ravel(), flows.ravel()
    sums = np.vstack([np.kron(np.eye(sources), np.ones(sinks)), np.tile(np.eye(sinks), sources)])
    return Natural(
        linear(costs),
        np.full(flows.size, pick(rng, [0.0, 1.0])),
        best=costs @ point,
        point=point,
        scale=costs @ point,
        lower=0,
        constraints=[Constraint(linear(row), "==", row @ point, row @ point) for row in sums],
    )


def water_filling(rng: Rng) -> Natural:
    """Concave. Power goes to the channels whose noise is below a level, and one may be exactly at it."""
    n = rng.integers(5, 25)
    noises = magnitude(rng, -2, 2, n)
    level = np.sort(noises)[rng.integers(2, n // 2 + 1)] * pick(rng, [1, 1.1])
    point = np.maximum(level - noises, 0)
    best, power = np.log1p(point / noises).sum(), point.sum()
    return Natural(
        " + ".join(f"log(1 + {z} / {noise})" for z, noise in zip(names(n), noises, strict=True)),
        power * _some_weights(rng, n),
        best=best,
        point=point,
        scale=best,
        lower=0,
        maximize=True,
        constraints=[Constraint(linear(np.ones(n)), pick(rng, ["<=", "=="]), power, power)],
    )


def solar_cells(rng: Rng) -> Natural:
    """The most power, in volts and amperes, on a diode's implicit curve. The current is concave in the voltage."""
    cells = pick(rng, [1, 1, 36, 60])
    thermal, junction = cells * 0.0257 * uniform(rng, 1, 1.5), cells * uniform(rng, 0.45, 0.6)
    resistance, lost = cells * magnitude(rng, -3, -2), uniform(rng, 0.1, 0.5)
    saturation, conductance = lost * np.exp(-junction / thermal), lost / thermal
    current = conductance * junction / (1 + 2 * resistance * conductance)
    voltage, light = junction - resistance * current, current + lost - saturation
    curve = f"z2 + {saturation} * (exp((z1 + {resistance} * z2) / {thermal}) - 1)"
    return Natural(
        "z1 * z2",
        pick(rng, [[0, 0], [1, 1], [0.5 * cells, round(light, 1)]]),
        best=voltage * current,
        point=[voltage, current],
        scale=voltage * current,
        lower=0,
        maximize=True,
        constraints=[Constraint(curve, "==", light, light)],
    )


def compressor_train(rng: Rng) -> Natural:
    """Ratios, then pressures in pascals. The work is convex in the ratios' logarithms, and least for equal shares."""
    stages, inlet, exponent = rng.integers(2, 5), 101325.0, 0.286
    ratios, temperatures = uniform(rng, 2.5, 4) * np.ones(stages), uniform(rng, 290, 320, stages)
    ratios *= (temperatures[0] / temperatures) ** (1 / exponent)
    pressures, heats = inlet * np.cumprod(ratios), 1005 * temperatures
    variables = names(2 * stages - 1)
    ends = pairwise([inlet, *variables[stages:], pressures[-1]])
    best = heats @ (ratios**exponent - 1)
    guess = pick(rng, [np.full(stages - 1, inlet), np.linspace(inlet, pressures[-1], stages + 1)[1:-1].round(-4)])
    return Natural(
        linear(heats, [f"({z}**{exponent} - 1)" for z in variables[:stages]]),
        np.append(np.full(stages, pick(rng, [1.0, 2.0])), guess),
        best=best,
        point=np.append(ratios, pressures[:-1]),
        scale=best,
        lower=[*[1] * stages, *[inlet] * (stages - 1)],
        constraints=[
            Constraint(f"{ratio} * {before} - {after}", "==", 0, size)
            for ratio, (before, after), size in zip(variables[:stages], ends, pressures, strict=True)
        ],
    )


def stepped_cantilever(rng: Rng) -> Natural:
    """Convex: the lightest steel beam, in metres and kilograms, whose tip sags no more than is allowed."""
    n, length, width = rng.integers(2, 9), uniform(rng, 1, 6), uniform(rng, 0.03, 0.1)
    load, modulus, sag = magnitude(rng, 3, 4.5), 2.1e11, length / pick(rng, [250, 500, 1000])
    compliances = 4 * load * np.diff(np.linspace(0, length, n + 1) ** 3) / (modulus * width)
    point = compliances**0.25 * (np.sum(compliances**0.25) / sag) ** (1 / 3)
    density = 7850 * width * length / n
    tip = " + ".join(f"{compliance} / {z}**3" for compliance, z in zip(compliances, names(n), strict=True))
    return Natural(
        f"{density} * ({linear(np.ones(n))})",
        np.full(n, pick(rng, [0.01, 0.1, 1.0])),
        best=density * point.sum(),
        point=point,
        scale=density * point.sum(),
        lower=pick(rng, [0, 0.001]),
        constraints=[Constraint(tip, pick(rng, ["<=", "=="]), sag, sag)],
    )


def pipeline(rng: Rng) -> Natural:
    """Diameters, then speeds, of pipes in series. Without the speeds the cost and the pressure drop are convex."""
    n = rng.integers(2, 6)
    lengths, flows = magnitude(rng, 2, 3.5, n), magnitude(rng, -2.5, -0.5, n)
    # The cost goes as d^1.5 and the drop as flow^2 / d^5, so their slopes are in proportion where d^6.5 ~ flow^2.
    diameters = uniform(rng, 0.4, 0.7) * flows ** (2 / 6.5)
    speeds, area, friction = flows / (np.pi / 4 * diameters**2), np.pi / 4, 0.02 * 1000 / 2 * lengths
    pipes = list(zip(names(2 * n)[:n], names(2 * n)[n:], strict=True))
    drop, best = friction @ (speeds**2 / diameters), 900 * lengths @ diameters**1.5
    return Natural(
        linear(900 * lengths, [f"{d}**1.5" for d, _ in pipes]),
        np.repeat([pick(rng, [0.1, 1.0]), 1.0], n),
        best=best,
        point=np.append(diameters, speeds),
        scale=best,
        lower=np.repeat([0.01, 0], n),
        constraints=[
            *(Constraint(f"{area} * {d}**2 * {v}", "==", q, q) for (d, v), q in zip(pipes, flows, strict=True)),
            Constraint(linear(friction, [f"{v}**2 / {d}" for d, v in pipes]), "<=", drop, drop),
        ],
    )


def _distance(site: np.ndarray) -> str:
    return f"sqrt({squares(np.eye(len(site)), site)})"


def enclosing_circle(rng: Rng) -> Natural:
    """The centre is that of two or three of the points. On a grid, more of them often lie on the circle."""
    count = rng.integers(4, 11)
    grid = np.column_stack(np.divmod(rng.choice(25, count, replace=False), 5)).astype(float)
    sites = pick(rng, [grid, uniform(rng, -5, 5, (count, 2))])
    centres = [(a + b) / 2 for a, b in combinations(sites, 2)]
    for a, b, c in combinations(sites, 3):
        if abs(np.linalg.det(sides := np.array([b - a, c - a]))) > 1e-9:
            centres.append(a + np.linalg.solve(2 * sides, np.sum(sides**2, axis=1)))
    radii = [np.linalg.norm(sites - centre, axis=1).max() for centre in centres]
    radius, centre = min(radii), centres[np.argmin(radii)]
    start, form = pick(rng, [np.zeros(2), sites.mean(axis=0), sites[0]]), pick(rng, ["max", "norms", "squares"])
    if form == "max":
        return Natural(f"max({', '.join(map(_distance, sites))})", start, best=radius, point=centre, scale=radius)
    inside = [
        Constraint(f"{_distance(site)} - z3", "<=", 0, radius)
        if form == "norms"
        else Constraint(f"{squares(np.eye(2), site)} - z3**2", "<=", 0, radius**2)
        for site in sites
    ]
    return Natural(
        "z3",
        [*start, pick(rng, [0, 1, 10])],
        best=radius,
        point=[*centre, radius],
        scale=radius,
        lower=[-np.inf, -np.inf, 0],
        constraints=inside,
    )


def depot(rng: Rng) -> Natural:
    """Weber's convex problem. The last customer cancels the others' pull, or outweighs it from the depot's own site."""
    n, count = pick(rng, [2, 2, 3]), rng.integers(3, 9)
    point, weights = uniform(rng, -3, 3, n), uniform(rng, 1, 5, count)
    ways = rng.choice([-1, 1], (count, n)) * uniform(rng, 0.3, 5, (count, n))
    pull = weights / np.linalg.norm(ways, axis=1) @ ways
    strength, on_site = np.linalg.norm(pull), rng.random() < 0.6
    last = point if on_site else point - uniform(rng, 0.1, 4) * pull / strength
    sites = np.vstack([point + ways, last])
    weights = np.append(weights, strength * (uniform(rng, 1.05, 2) if on_site else 1))
    best, start = (
        weights @ np.linalg.norm(sites - point, axis=1),
        pick(rng, [np.zeros(n), sites.mean(axis=0), sites[0]]),
    )
    return Natural(linear(weights, map(_distance, sites)), start, best=best, point=point, scale=best)


def nearest_on_ellipse(rng: Rng) -> Natural:
    """The stationary angles are the roots of a quartic in exp(i angle). From inside there may be two minima."""
    a, b = uniform(rng, 2, 6), uniform(rng, 0.3, 1.8)
    p, q = target = uniform(rng, -1, 1, 2) * [a, b] * pick(rng, [0.6, 3]) * pick(rng, [[1, 1], [1, 1], [1, 0]])
    k = (a**2 - b**2) / 2
    roots = np.roots([-k, a * p - 1j * b * q, 0, -a * p - 1j * b * q, k])
    angles = np.angle(roots[np.abs(np.abs(roots) - 1) < ROOT_ERROR])
    angles = angles[a * p * np.cos(angles) + b * q * np.sin(angles) - 2 * k * np.cos(2 * angles) > -ROOT_ERROR]
    points = np.column_stack([a * np.cos(angles), b * np.sin(angles)])
    values = np.sum((points - target) ** 2, axis=1)
    return Natural(
        squares(np.eye(2), target),
        pick(rng, [np.zeros(2), np.ones(2), target, [a, 0]]),
        best=values.min(),
        point=points[values.argmin()],
        others=np.sort(values)[1:],
        scale=max(values.min(), 1),
        constraints=[Constraint(f"(z1 / {a})**2 + (z2 / {b})**2", "==", 1)],
    )


def clearance(rng: Rng) -> Natural:
    """Convex: the distance between a point of a ball and one of a box. Often they start as the same point."""
    n, radius = rng.integers(2, 4), uniform(rng, 0.5, 2)
    half, centre = uniform(rng, 0.5, 2, n), uniform(rng, -3, 3, n)
    centre[0] = half[0] + radius + magnitude(rng, -1.5, 0.7)
    on_box = np.clip(centre, -half, half)
    reach = np.linalg.norm(on_box - centre)
    return Natural(
        f"sqrt({squares(np.hstack([np.eye(n), -np.eye(n)]), np.zeros(2 * n))})",
        np.append(pick(rng, [np.zeros(n), np.ones(n), centre]), np.zeros(n)),
        best=reach - radius,
        point=np.append(centre + radius / reach * (on_box - centre), on_box),
        scale=reach,
        lower=np.append(np.full(n, -np.inf), -half),
        upper=np.append(np.full(n, np.inf), half),
        constraints=[Constraint(squares(np.eye(n), centre), "<=", radius**2, radius**2)],
    )


FAMILIES = {
    "likelihoods": one_of(normal_sample, passage_times, poisson_rates, logistic_groups),
    "allocations": one_of(capped_portfolio, limited_turnover, transport, water_filling),
    "designs": one_of(solar_cells, compressor_train, stepped_cantilever, pipeline),
    "geometry": one_of(enclosing_circle, depot, nearest_on_ellipse, clearance),
}

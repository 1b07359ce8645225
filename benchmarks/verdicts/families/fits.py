"""Fits, smooth and with kinks."""

from collections.abc import Callable
from itertools import combinations, pairwise

import numpy as np

from ..natural import Constraint, Natural, compiled, names
from .parts import Rng, linear, magnitude, one_of, pick, some_start, uniform

# The columns that multiply the linear parameters, given t and the break.
Design = Callable[[np.ndarray, float], np.ndarray]
STICKS: list[tuple[str, Design]] = [
    ("z1 + z2 * min(t, z3)", lambda t, at: np.column_stack([t**0, np.minimum(t, at)])),
    ("z1 + z2 * t + z3 * max(t - z4, 0)", lambda t, at: np.column_stack([t**0, t, np.maximum(t - at, 0)])),
]
# An amplitude times a curve of one parameter, so that there is one minimum; and the lower bound of both.
CURVES = [
    ("z1 * exp(-z2 * t)", -np.inf),
    ("z1 * t**z2", -np.inf),
    ("z1 * t / (z2 + t)", 0),
    ("z1 * (1 - exp(-z2 * t))", 0),
]
# Far inside a segment between two values of t, and far enough to show a slope above rounding.
BESIDE = 1e-5
# Sums of squares that agree to this, relatively, are equal.
LEVEL = 1e-11
COMPLEX_STEP = 1e-30


def _stick_minima(design: Design, t: np.ndarray, y: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Every local minimum, the best first. They are those of the profile over the break."""

    def profile(at: float) -> tuple[float, np.ndarray]:
        matrix = design(t, at)
        weights = np.linalg.lstsq(matrix, y)[0]
        return float(np.sum((y - matrix @ weights) ** 2)), np.append(weights, at)

    knots = np.unique(t)
    # Beyond the data the profile is level, and so it can be in the outer segments.
    candidates = [knots[0] - 1, knots[-1] + 1, knots[:2].mean(), knots[-2:].mean(), *knots]
    for left, right in pairwise(knots):
        # In a segment, moving the break adds a multiple of one column. Fitting that too says where the lines cross.
        matrix = design(t, left)
        weights = np.linalg.lstsq(np.column_stack([matrix, design(t, right)[:, -1] - matrix[:, -1]]), y)[0]
        if 0 < weights[-1] * weights[-2] < weights[-2] ** 2:
            candidates.append(left + (right - left) * weights[-1] / weights[-2])
    minima = [
        (value, point)
        for value, point in map(profile, candidates)
        if all(profile(point[-1] + side)[0] >= value * (1 - LEVEL) for side in (-BESIDE, BESIDE))
    ]
    return sorted(minima, key=lambda minimum: minimum[0])


def broken_stick(rng: Rng) -> Natural:
    formula, design = pick(rng, STICKS)
    count = rng.integers(6, 13)
    t = np.repeat(np.arange(1.0, count + 1), rng.integers(1, 3))
    # A true break on a value of t often puts the minimum on the kink.
    at = pick(rng, [uniform(rng, 2.5, count - 1.5), rng.integers(3, count - 1)])
    matrix = design(t, at)
    weights = np.append(uniform(rng, 0.1, 1, matrix.shape[1] - 1), uniform(rng, 0.6, 2))
    y = np.round(matrix @ weights + rng.normal(0, uniform(rng, 0.1, 0.4), len(t)), 3)
    (best, point), *others = _stick_minima(design, t, y)
    guess = pick(rng, [uniform(rng, 2, count - 1), rng.integers(2, count)])
    start = [*np.round(weights * uniform(rng, 0.5, 1.5, len(weights)), 2), guess]
    return Natural(
        formula, start, best=best, point=point, others=[value for value, _ in others], scale=best, data=(t, y)
    )


def smooth_fit(rng: Rng) -> Natural:
    """The errors are small and orthogonal to the Jacobian, so the true parameters are the minimum."""
    formula, lower = pick(rng, CURVES)
    curve, point = compiled(formula, 2), np.array([uniform(rng, 1, 10), uniform(rng, 0.4, 1.5)])
    t = np.round(np.linspace(0.2, 4, rng.integers(6, 21)), 2)
    jacobian = np.column_stack([curve(*(point + 1j * COMPLEX_STEP * step), t).imag for step in np.eye(2)])
    basis = np.linalg.qr(jacobian / COMPLEX_STEP)[0]
    errors = rng.normal(0, point[0] * magnitude(rng, -3, -1.7), len(t))
    errors -= basis @ (basis.T @ errors)
    start, best = pick(rng, [np.ones(2), point * magnitude(rng, -0.5, 0.5, 2)]), errors @ errors
    return Natural(formula, start, best=best, point=point, scale=best, lower=lower, data=(t, curve(*point, t) + errors))


def _scattered_line(rng: Rng) -> tuple[np.ndarray, np.ndarray, list[str]]:
    t = np.arange(float(rng.integers(5, 10)))
    y = np.round(uniform(rng, -3, 3) + uniform(rng, -2, 2) * t + rng.normal(0, 0.5, len(t)), 3)
    return t, y, [f"abs(z1 + {at} * z2 - {value})" for at, value in zip(t, y, strict=True)]


def least_deviations(rng: Rng) -> Natural:
    """Some best line passes through two of the points."""
    t, y, deviations = _scattered_line(rng)
    matrix = np.column_stack([t**0, t])
    lines = [np.linalg.solve(matrix[[i, j]], y[[i, j]]) for i, j in combinations(range(len(t)), 2)]
    point = min(lines, key=lambda line: np.abs(matrix @ line - y).sum())
    best = np.abs(matrix @ point - y).sum()
    return Natural(" + ".join(deviations), some_start(rng, 2), best=best, point=point, scale=max(best, 1))


def minimax(rng: Rng) -> Natural:
    """The best line misses three of the points equally, on alternate sides."""
    t, y, deviations = _scattered_line(rng)
    matrix = np.column_stack([t**0, t])
    triples = map(list, combinations(range(len(t)), 3))
    lines = [np.linalg.solve(np.column_stack([matrix[three], [1, -1, 1]]), y[three])[:2] for three in triples]
    point = min(lines, key=lambda line: np.abs(matrix @ line - y).max())
    return Natural(
        f"max({', '.join(deviations)})", some_start(rng, 2), best=np.abs(matrix @ point - y).max(), point=point
    )


def lasso(rng: Rng) -> Natural:
    """Soft thresholding, sometimes beside a slack constraint."""
    n = rng.integers(2, 7)
    targets, penalty = uniform(rng, -3, 3, n), uniform(rng, 0.5, 2)
    point = np.sign(targets) * np.maximum(np.abs(targets) - penalty, 0)
    best = np.sum((point - targets) ** 2 / 2 + penalty * np.abs(point))
    terms = [f"({z} - {target})**2 / 2 + {penalty} * abs({z})" for z, target in zip(names(n), targets, strict=True)]
    slack = pick(rng, [[], [Constraint(linear(np.ones(n)), "<=", np.abs(point).sum() + 1)]])
    return Natural(" + ".join(terms), some_start(rng, n), best=best, point=point, scale=max(best, 1), constraints=slack)


def kink_on_bound(rng: Rng) -> Natural:
    """Smooth within its bounds. The slope at the start depends on the side from which it is taken."""
    end, slope = pick(rng, [-3, 3]), uniform(rng, 1, 4)
    point, lower, upper = [np.sign(end) * slope / 2], min(end, 0), max(end, 0)
    return Natural(f"z1**2 - {slope} * abs(z1)", [0], best=-(slope**2) / 4, point=point, lower=lower, upper=upper)


FAMILIES = {
    "broken-sticks": broken_stick,
    "kinks": one_of(least_deviations, minimax, lasso, lasso, kink_on_bound),
    "smooth-fits": smooth_fit,
}

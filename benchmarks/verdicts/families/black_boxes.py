"""Convex problems given as callables: with noise, without derivatives, or with a misleading Hessian."""

import zlib
from collections.abc import Callable

import numpy as np

from ..natural import Callables, Function, Natural
from .parts import Rng, magnitude, mixing, pick, rows, some_start, squares, uniform

# Convex, and 0 at u = 0: the formula, and its first and second derivatives.
SHAPES = [
    ("{u}**2", lambda u: 2 * u, lambda u: np.full_like(u, 2)),
    ("{u}**2 + {u}**4", lambda u: 2 * u + 4 * u**3, lambda u: 2 + 12 * u**2),
    ("(sqrt(1 + {u}**2) - 1)", lambda u: u / np.sqrt(1 + u**2), lambda u: (1 + u**2) ** -1.5),
    ("(cosh({u} / 2) - 1)", lambda u: np.sinh(u / 2) / 2, lambda u: np.cosh(u / 2) / 4),
]


def _noise(rng: Rng, floor: float) -> tuple[Callable[[Function, np.ndarray], float], float]:
    """A way to spoil an objective, and its error near a minimum of `floor`."""
    kind = pick(rng, ["hash", "float32", "digits", "offset"])
    if kind == "hash":
        size = magnitude(rng, -10, -4)
        return lambda f, z: f(z) + size * (zlib.crc32(z.tobytes()) / 2**31 - 1), size
    if kind == "float32":
        return lambda f, z: float(np.float32(f(z.astype(np.float32)))), floor * float(np.finfo(np.float32).eps)
    if kind == "digits":
        digits = int(rng.integers(4, 10))
        return lambda f, z: round(f(z), digits), 0.5 * 10.0**-digits
    offset = magnitude(rng, 6, 10)
    # The disguise rounds the large sum twice more.
    return lambda f, z: offset + f(z), 2 * float(np.spacing(offset))


def noisy_bowl(rng: Rng) -> Natural:
    n = rng.integers(1, 5)
    matrix, floor = pick(rng, [np.eye(n), mixing(rng, n)]), uniform(rng, 1, 3)
    centre = rng.choice([-1, 1], n) * uniform(rng, 2, 4, n)
    spoil, noise = _noise(rng, floor)
    formula = f"{floor} + {squares(matrix, centre)}"
    return Natural(
        formula, some_start(rng, n), best=floor, point=centre, scale=floor, callables=Callables(spoil), noise=noise
    )


def smooth_callable(rng: Rng) -> Natural:
    n = rng.integers(1, 6)
    matrix, centre, floor = mixing(rng, n), uniform(rng, -3, 3, n), pick(rng, [0, 1])
    shape, slope, curvature = pick(rng, SHAPES)
    error = pick(rng, [1, magnitude(rng, 3, 12), magnitude(rng, 3, 12), magnitude(rng, -8, -2)])

    def gradient(z: np.ndarray) -> np.ndarray:
        return matrix.T @ slope(matrix @ (z - centre))

    def hessian(z: np.ndarray) -> np.ndarray:
        return error * (matrix.T * curvature(matrix @ (z - centre))) @ matrix

    given = pick(rng, [Callables(), Callables(gradient=gradient), Callables(gradient=gradient, hessian=hessian)])
    formula = " + ".join([str(floor), *(shape.format(u=u) for u in rows(matrix, centre))])
    return Natural(formula, some_start(rng, n), best=floor, point=centre, callables=given)


FAMILIES = {"noisy-bowls": noisy_bowl, "smooth-callables": smooth_callable}

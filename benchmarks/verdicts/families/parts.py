"""Random numbers that are short to read, and pieces of formulas."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..natural import Natural, Numbers, names

Rng = np.random.Generator
Family = Callable[[Rng], Natural]
T = TypeVar("T")


def pick(rng: Rng, choices: Sequence[T]) -> T:
    return choices[rng.integers(len(choices))]


def uniform(rng: Rng, low: float, high: float, size: Any = None) -> Any:
    return np.round(rng.uniform(low, high, size), 2)


def magnitude(rng: Rng, low: float, high: float, size: int | None = None) -> Any:
    """Between 10^low and 10^high, to three digits."""
    values = [float(f"{10**power:.3g}") for power in rng.uniform(low, high, size or 1)]
    return np.array(values) if size else values[0]


def mixing(rng: Rng, n: int) -> np.ndarray:
    """A dense matrix with a condition number of at most about 10."""
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return np.round(magnitude(rng, -0.5, 0.5, n)[:, None] * rotation, 3)


def linear(weights: Numbers, terms: Iterable[str] | None = None) -> str:
    """A weighted sum, by default of z1, z2, ..."""
    pairs = zip(weights, terms or names(len(weights)), strict=True)
    return " + ".join(term if weight == 1 else f"{weight} * {term}" for weight, term in pairs if weight) or "0"


def powers(exponents: Numbers) -> list[str]:
    pairs = zip(names(len(exponents)), exponents, strict=True)
    return [name if exponent == 1 else f"{name}**{exponent}" for name, exponent in pairs]


def monomial(exponents: Numbers) -> str:
    return " * ".join(powers(exponents))


def rows(matrix: np.ndarray, centre: Numbers) -> list[str]:
    """The elements of matrix @ (z - centre), in brackets."""
    moved = [f"({name} - {at})" if at else name for name, at in zip(names(len(centre)), centre, strict=True)]
    return [f"({linear(row, moved)})" for row in matrix]


def squares(matrix: np.ndarray, centre: Numbers) -> str:
    return " + ".join(f"{row}**2" for row in rows(matrix, centre))


def some_start(rng: Rng, n: int) -> np.ndarray:
    """Zeros half of the time, since they say nothing of the units."""
    return pick(rng, [np.zeros(n), np.zeros(n), np.ones(n), uniform(rng, -5, 5, n)])


def one_of(*variants: Family) -> Family:
    """A family that draws from one of several."""
    return lambda rng: pick(rng, variants)(rng)

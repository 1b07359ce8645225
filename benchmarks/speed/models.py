"""The models of the bulk workloads: each as a formula, and as NumPy functions with an exact Jacobian for the peer.

A Jacobian has a row for each parameter. That is MINPACK's own order, which spares it a copy.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, exp, log, sin
from scipy.optimize import curve_fit


class Model(NamedTuple):
    name: str
    formula: str
    function: Callable[..., np.ndarray]
    slopes: Callable[..., np.ndarray]
    span: tuple[float, float]
    truth: tuple[float, ...]
    start: tuple[float, ...]
    noise: float

    @property
    def named_start(self) -> dict[str, float]:
        return dict(zip("abcdefgh", map(float, self.start), strict=False))

    def curve_fit(self, x: np.ndarray, y: np.ndarray, start: Any) -> np.ndarray:
        return curve_fit(self.function, x, y, start, jac=self.slopes, col_deriv=True, check_finite=False)[0]

    def long_data(self, rows: int) -> dict[str, np.ndarray]:
        x, y = np.linspace(*self.span, rows), np.random.default_rng(0).normal(0, self.noise, rows)
        for first in range(0, rows, 10_000):  # in pieces, so that making the data does not set the peak of memory
            y[first : first + 10_000] += self.function(x[first : first + 10_000], *self.truth)
        return {"x": x, "y": y}

    def many_data(self, fits: int, rows: int = 64) -> dict[str, np.ndarray]:
        """Each fit's parameters are the model's, and up to half as far again from its start or that much nearer."""
        rng, x = np.random.default_rng(0), np.linspace(*self.span, rows)
        truths = [t + (t - s) * rng.uniform(-0.5, 0.5, (fits, 1)) for t, s in zip(self.truth, self.start, strict=True)]
        return {"x": x, "y": self.function(x, *truths) + rng.normal(0, self.noise, (fits, rows))}


def _decay(x, a, b, out):
    np.exp(-b * x, out=out[0])
    np.multiply(out[0], -a * x, out=out[1])


def _peak(x, height, centre, width, out):
    z = (x - centre) / width
    np.exp(-z * z, out=out[0])
    np.multiply(out[0], 2 * height / width * z, out=out[1])
    np.multiply(out[1], z, out=out[2])


def _wave(x, a, b, c, d, out):
    envelope, angle = exp(-b * x), c * x + d
    np.multiply(envelope, sin(angle), out=out[0])
    np.multiply(out[0], -a * x, out=out[1])
    np.multiply(a * envelope, cos(angle), out=out[3])
    np.multiply(out[3], x, out=out[2])


def _hill(x, a, b, c, out):
    ratio = b / x
    power = ratio**c
    np.divide(1, 1 + power, out=out[0])
    common = -a * power * out[0] * out[0]
    np.multiply(common, c / b, out=out[1])
    np.multiply(common, log(ratio), out=out[2])


def _logarithm(x, a, b, out):
    inner = 1 + b * x
    np.log(inner, out=out[0])
    np.divide(a * x, inner, out=out[1])


def _power(x, a, b, out):
    np.power(x, b, out=out[0])
    np.multiply(a * out[0], log(x), out=out[1])


def _constant(x, a, out):
    out[0] = 1


def _line(x, a, out):
    out[0] = x


def _sum_of(*terms: Any) -> Callable[..., np.ndarray]:
    """The Jacobian of a sum, from a function for each term that fills in its own rows."""
    ends = np.cumsum([term.__code__.co_argcount - 2 for term in terms]).tolist()
    parts = list(zip(terms, map(slice, [0, *ends], ends), strict=False))

    def slopes(x: np.ndarray, *parameters: float) -> np.ndarray:
        out = np.empty((len(parameters), len(x)))
        for term, part in parts:
            term(x, *parameters[part], out[part])
        return out

    return slopes


SHORT = [
    Model(
        "decay",
        "y ~ a * exp(-b * x) + c",
        lambda x, a, b, c: a * exp(-b * x) + c,
        _sum_of(_decay, _constant),
        *((0, 5), (2, 1.3, 0.3), (1, 0.7, 0.1), 0.05),
    ),
    Model(
        "logarithm",
        "y ~ a * log(1 + b * x) + c",
        lambda x, a, b, c: a * log(1 + b * x) + c,
        _sum_of(_logarithm, _constant),
        *((0, 10), (2, 1.5, 0.5), (1, 1, 0.1), 0.05),
    ),
    Model(
        "Hill",
        "y ~ a / (1 + (b / x)^c) + d",
        lambda x, a, b, c, d: a / (1 + (b / x) ** c) + d,
        _sum_of(_hill, _constant),
        *((0.1, 10), (2, 3, 2, 0.3), (1.5, 2, 1, 0.1), 0.05),
    ),
    Model(
        "peak",
        "y ~ a * exp(-((x - b) / c)^2) + d",
        lambda x, a, b, c, d: a * exp(-(((x - b) / c) ** 2)) + d,
        _sum_of(_peak, _constant),
        *((0, 10), (2, 5.5, 1.5, 0.3), (1, 5, 1, 0.1), 0.05),
    ),
    Model(
        "damped sine",
        "y ~ a * exp(-b * x) * sin(c * x + d) + e",
        lambda x, a, b, c, d, e: a * exp(-b * x) * sin(c * x + d) + e,
        _sum_of(_wave, _constant),
        *((0, 10), (2, 0.3, 2.1, 0.5, 0.3), (1.5, 0.2, 2, 0.3, 0.1), 0.05),
    ),
]

LONG = [
    Model(
        "two peaks on a decay",
        "y ~ a * exp(-b * x) + c * exp(-((x - d) / e)^2) + f * exp(-((x - g) / h)^2)",
        lambda x, a, b, c, d, e, f, g, h: (
            a * exp(-b * x) + c * exp(-(((x - d) / e) ** 2)) + f * exp(-(((x - g) / h) ** 2))
        ),
        _sum_of(_decay, _peak, _peak),
        *((1, 250), (98.8, 0.0105, 100.5, 67.5, 23.1, 72, 179, 18.4), (97, 0.009, 100, 65, 20, 70, 178, 16.5), 2.5),
    ),
    Model(
        "two decays on a line",
        "y ~ a * exp(-b * x) + c * exp(-d * x) + e + f * x",
        lambda x, a, b, c, d, e, f: a * exp(-b * x) + c * exp(-d * x) + e + f * x,
        _sum_of(_decay, _decay, _constant, _line),
        *((0, 10), (3, 4, 2, 0.7, 0.5, 0.1), (2, 3, 1.5, 0.5, 0.3, 0.05), 0.02),
    ),
    Model(
        "damped sine on a line",
        "y ~ a * exp(-b * x) * sin(c * x + d) + e + f * x",
        lambda x, a, b, c, d, e, f: a * exp(-b * x) * sin(c * x + d) + e + f * x,
        _sum_of(_wave, _constant, _line),
        *((0, 10), (2, 0.3, 2.1, 0.5, 0.3, 0.1), (1.5, 0.2, 2, 0.3, 0.1, 0.05), 0.05),
    ),
    Model(
        "power and peak",
        "y ~ a * x^b + c * exp(-((x - d) / e)^2) + f",
        lambda x, a, b, c, d, e, f: a * x**b + c * exp(-(((x - d) / e) ** 2)) + f,
        _sum_of(_power, _peak, _constant),
        *((0.1, 10), (2, 0.6, 3, 5.5, 0.8, 0.5), (1.5, 0.8, 2, 5.2, 1, 0.2), 0.05),
    ),
    Model(
        "logarithm and sine",
        "y ~ a * log(1 + b * x) + c * exp(-d * x) * sin(e * x + f) + g",
        lambda x, a, b, c, d, e, f, g: a * log(1 + b * x) + c * exp(-d * x) * sin(e * x + f) + g,
        _sum_of(_logarithm, _wave, _constant),
        *((0, 10), (2, 1.5, 1, 0.2, 4.1, 0.5, 0.5), (1.5, 1, 0.7, 0.1, 4, 0.3, 0.1), 0.05),
    ),
]

"""Many rows and many fits, and how the time grows with each."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import curve_fit

import nlp_framework as nlp
from benchmarks.speed.timing import Row, side_by_side

PEAKS = "y ~ a * exp(-b * x) + c * exp(-((x - d) / e)^2) + f * exp(-((x - g) / h)^2)"
PEAKS_TRUTH = [98.8, 0.0105, 100.5, 67.5, 23.1, 72.0, 179.0, 18.4]
PEAKS_START = dict(zip("abcdefgh", [97.0, 0.009, 100.0, 65.0, 20.0, 70.0, 178.0, 16.5], strict=True))
DECAY = "y ~ a * exp(-b * x) + c"
DECAY_START = {"a": 1.0, "b": 1.0, "c": 0.1}


def peaks(x: np.ndarray, a: float, b: float, c: float, d: float, e: float, f: float, g: float, h: float) -> np.ndarray:
    return a * np.exp(-b * x) + c * np.exp(-(((x - d) / e) ** 2)) + f * np.exp(-(((x - g) / h) ** 2))


def decay(x: np.ndarray, a: float, b: float, c: float) -> np.ndarray:
    return a * np.exp(-b * x) + c


def peaks_slopes(
    x: np.ndarray, a: float, b: float, c: float, d: float, e: float, f: float, g: float, h: float
) -> np.ndarray:
    slopes = np.empty((8, len(x)))
    np.exp(-b * x, out=slopes[0])
    np.multiply(slopes[0], -a * x, out=slopes[1])
    for k, height, centre, width in ((2, c, d, e), (5, f, g, h)):
        z = (x - centre) / width
        np.exp(-z * z, out=slopes[k])
        np.multiply(slopes[k], 2 * height / width * z, out=slopes[k + 1])
        np.multiply(slopes[k + 1], z, out=slopes[k + 2])
    return slopes


def decay_slopes(x: np.ndarray, a: float, b: float, c: float) -> np.ndarray:
    slopes = np.ones((3, len(x)))
    np.exp(-b * x, out=slopes[0])
    np.multiply(slopes[0], -a * x, out=slopes[1])
    return slopes


# A row for each parameter is MINPACK's own order, which spares it a copy.
fit_peaks = partial(curve_fit, peaks, jac=peaks_slopes, col_deriv=True, check_finite=False)
fit_decay = partial(curve_fit, decay, jac=decay_slopes, col_deriv=True, check_finite=False)
PEER = "`curve_fit`, exact Jacobian"


def check_agreement(ours: np.ndarray, theirs: np.ndarray) -> None:
    """A wrong Jacobian would slow the peer down unnoticed."""
    np.testing.assert_allclose(theirs, ours, rtol=1e-4, atol=1e-5)


def long_data(rows: int) -> dict[str, np.ndarray]:
    x = np.linspace(1, 250, rows)
    y = np.random.default_rng(0).normal(0, 2.5, rows)
    for first in range(0, rows, 10_000):  # in pieces, so that making the data does not set the peak of memory
        y[first : first + 10_000] += peaks(x[first : first + 10_000], *PEAKS_TRUTH)
    return {"x": x, "y": y}


def many_data(fits: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    x = np.linspace(0, 5, 64)
    a, b, c = (rng.uniform(low, high, (fits, 1)) for low, high in ((1, 3), (0.5, 1.5), (0, 0.5)))
    return {"x": x, "y": decay(x, a, b, c) + rng.normal(0, 0.05, (fits, 64))}


def memory_beyond_data() -> float:
    """In MB: how far a fit with standard errors raises the peak of a fresh process."""
    script = (
        "import resource, nlp_framework as nlp; from benchmarks.speed.bulk import *;"
        "nlp.fit(PEAKS, long_data(100), PEAKS_START).standard_errors; data = long_data(10**6);"
        "peak = lambda: int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); before = peak();"
        "nlp.fit(PEAKS, data, PEAKS_START).standard_errors; print((peak() - before) / 1000)"
    )
    return float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)


def million_rows() -> Iterator[Row]:
    data, tenth = long_data(10**6), long_data(10**5)

    def ours(data: dict[str, np.ndarray]) -> dict[str, float]:
        return nlp.fit(PEAKS, data, PEAKS_START).standard_errors

    theirs = partial(fit_peaks, data["x"], data["y"], list(PEAKS_START.values()))
    check_agreement(nlp.fit(PEAKS, data, PEAKS_START).x, theirs()[0])
    mine, small, peer = side_by_side([(partial(ours, data), partial(ours, tenth), theirs)], rounds=3)
    note = f"{memory_beyond_data():.0f} MB beyond the data; {mine / small:.1f} times the time of 100,000 rows"
    yield Row("A million rows, 8 parameters", PEER, mine, peer, 10, note)


def many_fits() -> Iterator[Row]:
    data, tenth = many_data(20_000), many_data(2_000)
    x, start = data["x"], list(DECAY_START.values())
    mine, small, peer = side_by_side(
        [
            (
                partial(nlp.fit_many, DECAY, data, DECAY_START),
                partial(nlp.fit_many, DECAY, tenth, DECAY_START),
                lambda: [fit_decay(x, y, start) for y in data["y"]],
            )
        ],
        rounds=3,
    )
    note = f"{mine / small:.1f} times the time of 2,000 fits"
    yield Row("`fit_many`, 20,000 fits of 64 points", f"a loop over {PEER}", mine, peer, 50, note)

    y = data["y"][0]
    fit = nlp.fit(DECAY, {"x": x, "y": y}, DECAY_START)
    check_agreement(fit.x, fit_decay(x, y, start)[0])

    def resample() -> np.ndarray:
        picks = np.random.default_rng(0).integers(64, size=(1000, 64))
        return np.std([fit_decay(x[rows], y[rows], fit.x)[0] for rows in picks], axis=0)

    mine, peer = side_by_side([(lambda: fit.bootstrap(1000).standard_errors, resample)])
    yield Row("A bootstrap of 1,000", f"a loop over {PEER}", mine, peer, 50)

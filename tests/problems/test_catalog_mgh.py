"""The mgh catalog, checked against published minima, CUTEst, NumPy and SciPy. None of our solvers takes part."""

from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import nlp_framework as nlp

FOLDER = Path(__file__).parents[2] / "problems" / "mgh"

# In the paper's order: parameters, residuals, the published minimum (cut off after six digits), and the same function
# in CUTEst with its size arguments, where CUTEst has it unchanged.
CATALOG = {
    "rosenbrock": (2, 2, 0, "ROSENBR"),
    "freudenstein-roth": (2, 2, 0, "FREUROTH 2"),
    "powell-badly-scaled": (2, 2, 0, "POWELLBSLS"),
    "brown-badly-scaled": (2, 3, 0, "BROWNBS"),
    "beale": (2, 3, 0, "BEALE"),
    "jennrich-sampson": (2, 10, 124.362, "JENSMP"),
    "helical-valley": (3, 3, 0, None),  # HELIX cuts the angle elsewhere
    "bard": (3, 15, 8.21487e-3, "BARD"),
    "gaussian": (3, 15, 1.12793e-8, "GAUSSIAN"),
    "meyer": (3, 16, 87.9458, "MEYER3"),
    "gulf": (3, 99, 0, "GULF"),
    "box-3d": (3, 10, 0, "BOX3"),
    "powell-singular": (4, 4, 0, "POWELLSG 4"),
    "wood": (4, 6, 0, "WOODS 1"),
    "kowalik-osborne": (4, 11, 3.07505e-4, None),
    "brown-dennis": (4, 20, 85822.2, "BROWNDEN"),
    "osborne-1": (5, 33, 5.46489e-5, "OSBORNEA"),
    "biggs-exp6": (6, 13, 0, "BIGGS6"),
    "osborne-2": (11, 65, 4.01377e-2, None),
    "watson": (6, 31, 2.28767e-3, None),  # WATSON needs n >= 12
    "extended-rosenbrock": (10, 10, 0, None),
    "extended-powell-singular": (12, 12, 0, "POWELLSG 12"),
    "penalty-1": (10, 11, 7.08765e-5, "PENALTY1 10"),
    "penalty-2": (10, 20, 2.93660e-4, "PENALTY2 10"),
    "variably-dimensioned": (10, 12, 0, "VARDIM 10"),
    "trigonometric": (10, 10, 0, None),
    "brown-almost-linear": (10, 10, 0, "BROWNAL 10"),
    "discrete-boundary-value": (10, 10, 0, "MOREBV 10"),
    "discrete-integral-equation": (10, 10, 0, None),  # INTEQNELS has the two ends as parameters
    "broyden-tridiagonal": (10, 10, 0, "BROYDN3DLS 10"),
    "broyden-banded": (10, 10, 0, None),
    "linear-full-rank": (10, 20, 10, "ARGLINA 10 20"),
    "linear-rank-1": (10, 20, 380 / 82, "ARGLINB 10 20"),
    "linear-rank-1-zero-columns": (10, 20, 454 / 74, None),
    "chebyquad": (8, 8, 3.51687e-3, "CHEBYQAD 8"),
}
SCALABLE = list(CATALOG)[19:]

# A point near each strict local minimum, in the order of the file's values.
LOCAL_MINIMISERS = {
    "freudenstein-roth": [[11.41, -0.8968]],
    "bard": [[0.2342, -4.45, 8.451], [0.188, -1.553, 5.595]],
    "kowalik-osborne": [
        [0.2254, -0.4148, -0.0245, -0.178],
        [0.2299, -0.189, 0.198, -0.0755],
        [0.2305, -0.1322, 0.2585, -0.0527],
    ],
    "trigonometric": [
        [0.052, 0.053, 0.055, 0.057, 0.059, 0.062, 0.218, 0.070, 0.144, 0.093],
        [0.055, 0.057, 0.059, 0.061, 0.064, 0.067, 0.208, 0.164, 0.085, 0.091],
        [0.054, 0.056, 0.057, 0.059, 0.062, 0.258, 0.068, 0.073, 0.079, 0.084],
        [0.063, 0.065, 0.067, 0.069, 0.275, 0.075, 0.079, 0.082, 0.084, 0.082],
    ],
    "broyden-tridiagonal": [
        [-0.57, -0.67, -0.67, -0.62, -0.46, -0.08, 0.71, 1.40, 0.11, -0.21],
        [-0.56, -0.65, -0.61, -0.47, -0.09, 0.72, 1.47, -0.02, -0.42, -0.36],
    ],
}
# For each minimum at infinity, a path that descends to it as s grows.
PATHS_TO_INFINITY = {
    "powell-badly-scaled": [lambda s: [1e-4 / s, s]],
    "beale": [lambda s: [-13.875 / 14 * s, 1 + 1 / s], lambda s: [2.625 / s**3, -s]],
    "bard": [lambda s: [12.61 / 15, -s, -s]],
    "kowalik-osborne": [lambda s: [s, -14.0758834, -45.2571917 * s, -28.2314969 * s]],
}
# Degenerate stationary points that the paper counts as minima.
STATIONARY_POINTS = {
    "biggs-exp6": [[1.711416, 17.683198, 1.163144, 5.186562, 1.711416, 1.163144]],
    "brown-almost-linear": [[0] * 9 + [11]],
}


def index(x):
    return np.arange(1, len(x) + 1)


def helical_valley(x):
    turns = (np.arctan2(x[1], x[0]) / (2 * np.pi) + 0.25) % 1 - 0.25
    return [10 * (x[2] - 10 * turns), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def watson(x):
    polynomial, t = np.polynomial.Polynomial(x), np.arange(1, 30) / 29
    return [*(polynomial.deriv()(t) - polynomial(t) ** 2 - 1), x[0], x[1] - x[0] ** 2 - 1]


def integral_equation(x):
    t = index(x) / (len(x) + 1)
    green = np.minimum.outer(t, t) * (1 - np.maximum.outer(t, t))
    return x + t[0] / 2 * green @ (x + t + 1) ** 3


def broyden_banded(x):
    band = np.tri(len(x), k=1) - np.tri(len(x), k=-6) - np.eye(len(x))
    return x * (2 + 5 * x**2) + 1 - band @ (x * (1 + x))


def chebyquad(x):
    nodes, weights = np.polynomial.legendre.leggauss(len(x))
    return (chebvander(2 * x - 1, len(x)).mean(axis=0) - weights @ chebvander(nodes, len(x)) / 2)[1:]


def rank_1_zero_columns(x):
    rows = np.r_[0 : 2 * len(x) - 1, 0]
    return rows * (index(x) @ np.r_[0, x[1:-1], 0]) - 1


# Where CUTEst cannot vouch for a function and no published nonzero minimum pins it: its start and residuals again.
DEFINITIONS = {
    "helical-valley": ([-1, 0, 0], helical_valley),
    "watson": ([0] * 6, watson),
    "extended-rosenbrock": ([-1.2, 1] * 5, lambda x: [*(10 * (x[1::2] - x[::2] ** 2)), *(1 - x[::2])]),
    "trigonometric": ([0.1] * 10, lambda x: len(x) - np.cos(x).sum() + index(x) * (1 - np.cos(x)) - np.sin(x)),
    "discrete-integral-equation": ([i * (i - 11) / 121 for i in range(1, 11)], integral_equation),
    "broyden-banded": ([-1] * 10, broyden_banded),
    "linear-rank-1-zero-columns": ([1] * 10, rank_1_zero_columns),
    "chebyquad": (np.arange(1, 9) / 9, chebyquad),  # CUTEst's is undefined outside [0, 1]
}


def descend(problem, start):
    """SciPy's minimiser, without the trial points' overflows as warnings."""
    with np.errstate(all="ignore"):
        tolerances = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        start = np.array(start, dtype=float)
        return least_squares(problem.residuals, start, problem.jacobian, method="lm", max_nfev=5000, **tolerances).x


def reference_point(problem):
    return np.array([problem.reference.parameters[name] for name in problem.names])


def hessian(problem, x):
    return np.array(
        [(problem.gradient(x + step) - problem.gradient(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    )


def test_catalog_holds_the_35_functions():
    assert len(CATALOG) == 35
    assert {path.stem for path in FOLDER.glob("*.yaml")} == set(CATALOG)


@pytest.mark.parametrize("name", CATALOG)
def test_size_starts_and_minimum_are_the_papers(name):
    n, m, minimum, _ = CATALOG[name]
    problem = nlp.load(f"mgh/{name}")
    assert f"number {list(CATALOG).index(name) + 1}." in problem.description
    assert problem.jacobian(problem.start).shape == (m, n)
    base = np.ones(n) if name == "watson" else problem.start
    assert_allclose(problem.starts, [problem.start, 10 * base, 100 * base], rtol=1e-14)
    assert_allclose(problem.reference.objective, minimum, rtol=1e-5)


@pytest.mark.parametrize("name", [name for name, row in CATALOG.items() if row[3]])
def test_function_agrees_with_cutest(name):
    s2mpj = pytest.importorskip("optiprofiler.problem_libs.s2mpj", reason="needs the cutest extra")
    label, *sizes = CATALOG[name][3].split()
    ours, theirs = nlp.load(f"mgh/{name}"), s2mpj.s2mpj_load(label, *map(int, sizes))
    assert_allclose(ours.start, [0, 10, 20] if name == "box-3d" else theirs.x0, atol=1e-15)  # BOX3 starts elsewhere
    for shift in np.random.default_rng(0).uniform(-0.05, 0.05, (2, len(ours.start))):
        x = ours.start + shift * np.where(ours.start == 0, 1, ours.start)
        assert_allclose(ours.objective(x), theirs.fun(x), rtol=1e-12)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_function_agrees_with_numpy(name):
    start, residuals = DEFINITIONS[name]
    assert_allclose(nlp.load(f"mgh/{name}").start, start)
    for size in [{}, {"n": 2}, {"n": 14}] if name in SCALABLE else [{}]:
        problem = nlp.load(f"mgh/{name}", **size)
        for x in np.random.default_rng(0).uniform(-1.5, 1.5, (12, len(problem.start))):
            assert_allclose(problem.residuals(x), residuals(x), rtol=1e-11, atol=1e-13)


# From the standard start the first two descend to a local minimum. Two of Biggs's terms are equal at his, so that only
# rounding tells them apart, and decides where a descent ends.
OTHER_STARTS = {"freudenstein-roth": [6, 3], "trigonometric": [0.01] * 10, "biggs-exp6": [1, 8, 1, 4, 3, 2]}


@pytest.mark.parametrize("name", CATALOG)
def test_scipy_reaches_the_reference(name):
    problem = nlp.load(f"mgh/{name}")
    x = descend(problem, OTHER_STARTS.get(name, problem.start))
    assert_allclose(problem.objective(x), problem.reference.objective, rtol=1e-10, atol=1e-25)
    if problem.reference.parameters:
        best = reference_point(problem)
        assert_allclose(x, best, rtol=1e-5, atol=1e-10)
        assert_allclose(problem.objective(best), problem.reference.objective, rtol=1e-10, atol=1e-28)


@pytest.mark.parametrize("name", CATALOG)
def test_every_local_minimum_has_a_witness(name):
    problem = nlp.load(f"mgh/{name}")
    values = []
    for near in LOCAL_MINIMISERS.get(name, []):
        x = descend(problem, near)
        assert np.linalg.eigvalsh(hessian(problem, x)).min() > 0
        values.append(problem.objective(x))
    for path in PATHS_TO_INFINITY.get(name, []):
        near, far, limit = (problem.objective(np.array(path(s))) for s in (1e3, 1e5, 2.0**40))
        assert near > far > limit
        values.append(limit)
    for point in STATIONARY_POINTS.get(name, []):
        x = np.array(point, dtype=float)
        assert np.abs(problem.gradient(x)).max() < 1e-5
        values.append(problem.objective(x))
    assert_allclose(problem.reference.local_minima, sorted(values), rtol=1e-9)
    assert all(value > problem.reference.objective for value in values)


@pytest.mark.parametrize(
    ("name", "n", "minimum"),
    [
        ("watson", 9, 1.39976e-6),
        ("watson", 12, 4.72238e-10),
        ("penalty-1", 4, 2.24997e-5),
        ("penalty-2", 4, 9.37629e-6),
        ("chebyquad", 9, 0),
        ("chebyquad", 10, 6.50395e-3),
    ],
)
def test_other_sizes_have_the_published_minima(name, n, minimum):
    problem = nlp.load(f"mgh/{name}", n=n)
    assert_allclose(problem.objective(descend(problem, problem.start)), minimum, rtol=1e-5, atol=1e-25)


@pytest.mark.parametrize(
    ("name", "size"),
    [(name, {"n": 4}) for name in SCALABLE]
    + [(name, {"m": 12}) for name in CATALOG if name.startswith("linear")]
    + [(name, {"m": 12}) for name in ("jennrich-sampson", "gulf", "box-3d", "brown-dennis", "biggs-exp6")],
    ids=str,
)
def test_a_resized_problem_keeps_only_references_that_still_hold(name, size):
    problem = nlp.load(f"mgh/{name}", **size)
    assert len(problem.start if "n" in size else problem.residuals(problem.start)) in size.values()
    if CATALOG[name][2] and not name.startswith("linear"):
        assert problem.reference is None
        return
    # From the standard start SciPy misses the root of these two as well.
    start = (OTHER_STARTS | {"trigonometric": problem.start / 10, "gulf": [45, 24, 1.4]}).get(name, problem.start)
    assert_allclose(problem.objective(descend(problem, start)), problem.reference.objective, rtol=1e-12, atol=1e-25)
    if problem.reference.parameters:
        assert_allclose(problem.objective(reference_point(problem)), problem.reference.objective, atol=1e-28)

"""What each of the eight line searches accepts, and what it evaluates on the way."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

RHO = 0.01
METHODS = range(1, 9)
FIRSTS = [1e-3, 0.1, 1, 10, 1e3]

# Fletcher's example, the first two of Moré and Thuente (1994), a parabola, a steep wall and one with many minima.
LINES = {
    "quartic": (lambda a: 100 * a**4 + (1 - a) ** 2, lambda a: 400 * a**3 - 2 * (1 - a)),
    "rational": (lambda a: -a / (a * a + 2), lambda a: (a * a - 2) / (a * a + 2) ** 2),
    "quintic": (lambda a: (a + 0.004) ** 5 - 2 * (a + 0.004) ** 4, lambda a: (a + 0.004) ** 3 * (5 * (a + 0.004) - 8)),
    "parabola": (lambda a: (a - 3) ** 2, lambda a: 2 * (a - 3)),
    "wall": (lambda a: math.exp(a) - 20 * a if a < 700 else math.inf, lambda a: math.exp(a) - 20),
    "waves": (lambda a: a * a / 50 - math.sin(3 * a), lambda a: a / 25 - 3 * math.cos(3 * a)),
}


def falls_enough(phi, slope, length):
    return phi(length) <= phi(0) + RHO * length * slope(0)


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize("method", METHODS)
def test_acceptance_conditions(kernels, method, name):
    phi, slope = LINES[name]
    for first in FIRSTS:
        for sigma in (0.9, 0.4, 0.06):
            length, line = kernels.search(phi, slope, method, first, sigma)
            assert length == line.kept > 0 and line.trials[0] == first and len(line.trials) < 40
            assert falls_enough(phi, slope, length)
            if method in (1, 7):
                assert phi(length) >= phi(0) + (1 - RHO) * length * slope(0)
            elif method <= 5:
                assert abs(slope(length)) <= -sigma * slope(0)


@pytest.mark.parametrize("method", METHODS)
def test_slopes_are_taken_where_the_method_says(kernels, method):
    _, line = kernels.search(*LINES["quartic"], method, 10, 0.1)
    if method == 2:
        assert 0 < len(line.sloped) < len(line.trials)
    else:
        assert line.sloped == (line.trials if method <= 5 else [])


@pytest.mark.parametrize(("first", "trials"), [(0.1, [0.1, 0.2, 0.160948]), (1, [1, 0.1, 0.19, 0.160922])])
def test_fletchers_worked_example(kernels, first, trials):
    assert_allclose(kernels.search(*LINES["quartic"], 2, first, 0.1)[1].trials, trials, atol=5e-7)


@pytest.mark.parametrize(("method", "ratio"), [(4, 2), (5, 4)])
def test_extrapolation_in_fixed_ratios(kernels, method, ratio):
    assert_allclose(kernels.search(*LINES["parabola"], method, 0.01, 0.1)[1].trials[:4], 0.01 * ratio ** np.arange(4))


@pytest.mark.parametrize("name", ["quartic", "rational", "parabola", "wall"])
def test_golden_section_comes_within_a_twentieth_of_the_minimum(kernels, name):
    phi, slope = LINES[name]
    best = minimize_scalar(phi, bounds=(0, 10), method="bounded").x
    for first in FIRSTS:
        assert kernels.search(phi, slope, 6, first, 0.4)[0] == pytest.approx(best, rel=0.053)


@pytest.mark.parametrize("name", LINES)
def test_armijo_takes_the_first_halving_that_falls_enough(kernels, name):
    for first in FIRSTS:
        wanted = next(first / 2**k for k in range(60) if falls_enough(*LINES[name], first / 2**k))
        assert kernels.search(*LINES[name], 8, first, 0.4)[0] == wanted


@pytest.mark.parametrize("method", METHODS)
def test_no_trial_passes_the_longest_step(kernels, method):
    for first in FIRSTS:
        length, line = kernels.search(lambda a: 1 - a, lambda a: -1, method, first, 0.1, 2.5)
        assert max(line.trials) == length == (min(first, 2.5) if method == 8 else 2.5)


@pytest.mark.parametrize("method", METHODS)
def test_undefined_values_shorten_the_step(kernels, method):
    phi, slope = LINES["parabola"]
    for edge in (1e-7, 1, 4):
        length, line = kernels.search(lambda a, edge=edge: phi(a) if a < edge else math.inf, slope, method, 1e3, 0.1)
        assert edge / 20 < length == line.kept < edge


@pytest.mark.parametrize("method", METHODS)
def test_no_step_uphill_or_on_a_false_slope(kernels, method):
    length, line = kernels.search(lambda a: 1 + a, lambda a: 1, method, 1, 0.4)
    assert (length, line.trials) == (0, [])
    length, line = kernels.search(lambda a: 1 + a, lambda a: -1, method, 1, 0.4)
    assert length == 0 and len(line.trials) < 70


@pytest.mark.parametrize("method", METHODS)
def test_slopes_guide_the_search_where_rounding_hides_the_fall(kernels, method):
    length, _ = kernels.search(lambda a: 1 + 1e-20 * (a - 3) ** 2, lambda a: 2e-20 * (a - 3), method, 1, 0.1)
    assert length == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_units_of_the_objective_change_no_trial(kernels, method):
    phi, slope = LINES["quartic"]
    plain = kernels.search(phi, slope, method, 1, 0.1)[1].trials
    for unit in (2.0**-700, 2.0**700):
        _, line = kernels.search(lambda a, u=unit: u * phi(a), lambda a, u=unit: u * slope(a), method, 1, 0.1)
        assert line.trials == plain

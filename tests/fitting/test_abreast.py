"""Fits abreast, with the ordinary solver as their oracle."""

import numpy as np
import pytest
from pytest import approx

import nlp_framework as nlp
from nlp_framework.solving.batch import solve_many

# The formula, the truth, and a start so poor that steps are damped, refused, corrected and undefined.
MODELS = {
    "decay": ("a * exp(-b * x) + c", (2, 1.3, 0.3), (0.3, 0.1, 2)),
    "logarithm": ("a * log(1 + b * x) + c * sqrt(x)", (2, 1.5, 0.5), (1, 20, 0.1)),
    "Hill": ("a / (1 + (b / x)^c) + d", (2, 3, 2, 0.3), (1, 1, 1, 0.1)),
    "power": ("a * x^b + c * log(x)", (2, 0.6, -1), (1, 1, 1)),
    "peak": ("a * exp(-((x - b) / c)^2) + d", (2, 5.5, 1.5, 0.3), (1, 4, 1, 0.1)),
    "sine": ("a * exp(-b * x) * sin(c * x + d) + e", (2, 0.3, 2.1, 0.5, 0.3), (1, 0.1, 1.9, 0.1, 0.1)),
    "logistic": ("a / (1 + exp(b - c * x))", (3, 4, 0.9), (1, 1, 1)),
    "scalars": ("exp(a) * x / (b^2 + max(x, 0.5)) + atan2(c, x)", (1, 1.5, 2), (0.1, 1, 1)),
    "one parameter": ("exp(-a * x)", (0.4,), (3,)),
}


def curves(name, fits=60, rows=37, noise=0.05):
    right, truth, start = MODELS[name]
    rng, x = np.random.default_rng(0), np.linspace(0.1, 10, rows)
    problem = nlp.Problem.from_dict(
        {"model": f"y ~ {right}", "data": {"x": x, "y": 0 * x}, "parameters": dict(zip("abcde", start, strict=False))}
    )
    truths = np.multiply(truth, rng.uniform(0.9, 1.1, (fits, len(truth))))
    return problem, x, np.array([problem.residuals(point) for point in truths]) + rng.normal(0, noise, (fits, rows))


def solve(problem, x, y, threads=1, starts=None, **options):
    columns = [{"x": x, "y": y}[name] for name in problem._regression.model.columns]
    shared = dict(columns=columns, starts=starts, threads=threads, with_variance=True)
    return solve_many(problem, "auto", options, len(y), **shared)


def compare(problem, x, y, **settings):
    """A seed changes nothing of `auto`, but any such option keeps a batch out of the lanes."""
    abreast, ordinary = solve(problem, x, y, **settings), solve(problem, x, y, seed=1, **settings)
    assert ordinary.ordinary.all()
    assert np.array_equal(abreast.verdict, ordinary.verdict)
    np.testing.assert_allclose(abreast.x, ordinary.x, rtol=1e-8, atol=1e-12)
    np.testing.assert_allclose(abreast.objective, ordinary.objective, rtol=1e-12, atol=1e-20)
    np.testing.assert_allclose(abreast.variance, ordinary.variance, rtol=1e-7)
    declined = abreast.ordinary == 1
    assert np.array_equal(abreast.x[declined], ordinary.x[declined], equal_nan=True)
    return abreast, ordinary


def same(first, second, fits=slice(None)):
    return all(np.array_equal(a[fits], b, equal_nan=True) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("name", MODELS)
def test_the_lanes_take_the_steps_of_the_ordinary_solver(name, instruction_set):
    abreast, ordinary = compare(*curves(name))
    assert abreast.ordinary.mean() < 0.2 and (abreast.verdict == 0).all()
    assert (abreast.iterations == ordinary.iterations).mean() > 0.9


@pytest.mark.parametrize("name", MODELS)
def test_starts_from_anywhere_and_data_that_are_mostly_noise(name):
    problem, x, y = curves(name, 100, 12, noise=0.5)
    starts = problem.start * np.random.default_rng(1).lognormal(0, 0.7, (len(y), problem.n))
    abreast, ordinary = solve(problem, x, y, starts=starts), solve(problem, x, y, starts=starts, seed=1)
    assert np.array_equal(abreast.verdict, ordinary.verdict) and not abreast.ordinary.all()
    np.testing.assert_allclose(abreast.objective, ordinary.objective, rtol=1e-10)


def test_a_start_so_far_out_that_rounding_picks_the_minimum():
    problem, x, y = curves("power", 40, 30)
    starts = np.tile(problem.start, (len(y), 1))
    starts[:, 1] = np.linspace(14, 24, len(y))
    compare(problem, x, y, starts=starts)


@pytest.mark.parametrize("rows", [4, 5, 8, 9, 64, 130, 700])
def test_any_number_of_rows(rows):
    assert not compare(*curves("power", 11, rows))[0].ordinary.all()


@pytest.mark.parametrize("name", ["decay", "Hill", "sine"])
def test_exact_data(name):
    problem, x, y = curves(name, noise=0)
    assert compare(problem, x, y)[0].ordinary.mean() < 0.2


@pytest.mark.parametrize("name", ["logarithm", "Hill", "sine"])
def test_a_fit_depends_neither_on_its_neighbours_nor_on_the_threads(name, instruction_set):
    problem, x, y = curves(name, 900, 21)
    y[::50] *= 1e200
    y[3::50] = 1
    whole, order = solve(problem, x, y), np.random.default_rng(2).permutation(len(y))
    assert same(whole, solve(problem, x, y[order], threads=3), order)
    for k in (1, 2, 899):
        assert same(whole, solve(problem, x, y[k : k + 1]), [k])


def test_columns_that_differ_by_fit_under_a_function_of_the_data_alone():
    problem, x, y = curves("power")
    assert not compare(problem, x * np.random.default_rng(3).uniform(0.9, 1.1, y.shape), y)[0].ordinary.any()


def with_parameters(problem, **changes):
    content = problem.to_dict()
    return nlp.Problem.from_dict(content | {"parameters": content["parameters"] | changes})


def test_a_fit_stays_abreast_until_it_meets_a_bound():
    problem, x, y = curves("decay")
    problem = with_parameters(problem, a={"start": 1.5, "lower": 0}, b={"start": 1.1, "upper": 1.35}, c=0.2)
    abreast, _ = compare(problem, x, y)
    assert abreast.ordinary[abreast.x[:, 1] == 1.35].all() and 0.1 < abreast.ordinary.mean() < 0.9


def test_a_fixed_parameter_takes_each_fits_own_value():
    problem, x, y = curves("peak")
    starts = np.tile(problem.start, (len(y), 1))
    starts[:, 1] = np.linspace(5, 6, len(y))
    abreast, _ = compare(with_parameters(problem, b={"start": 5.5, "fixed": True}), x, y, starts=starts)
    assert not abreast.ordinary.any() and np.array_equal(abreast.x[:, 1], starts[:, 1])


@pytest.mark.parametrize(
    ("right", "offset", "unit"),
    [
        ("a + b * x + c * x^2", 1e3, 1),  # too ill-conditioned to steer by
        ("a + b * x + c * x^2", 150, 1),  # and only for the variances
        ("a * b + c * x", 0, 1),
        ("a + b * x + c * x^2", 0, 1e70),
        ("a + b * x + c * x^2", 0, 1e-70),
        ("a + b * x + c * sin(x - 0.1) / (x - 0.1)", 0, 1),  # a limit in the first row
    ],
)
def test_a_fit_that_is_not_plain_goes_to_the_ordinary_solver(right, offset, unit):
    _, x, y = curves("decay", 9)
    x = (x + offset) * unit
    content = {"model": f"y ~ {right}", "data": {"x": x, "y": y[0]}, "parameters": dict.fromkeys("abc", 1)}
    assert compare(nlp.Problem.from_dict(content), x, y)[0].ordinary.all()


@pytest.mark.parametrize("options", [{"max_iterations": 7}, {"max_evaluations": 9}, {"precision": 1e-7}])
def test_limits_and_precision_act_as_they_do_alone(options):
    abreast, ordinary = compare(*curves("peak"), **options)
    assert np.array_equal(abreast.iterations, ordinary.iterations)
    assert abreast.iterations.sum() < solve(*curves("peak")).iterations.sum()


def test_a_bootstrap_is_made_abreast():
    problem, x, y = curves("Hill", 1, 64)
    fit = nlp.fit(problem._regression.model.text, {"x": x, "y": y[0]}, dict.fromkeys("abcd", 1))
    picks = np.random.default_rng(0).integers(64, size=(50, 64))
    assert not solve_many(fit._problem, "auto", {}, 50, picks=picks, starts=fit.x).ordinary.any()
    assert fit.bootstrap(50).estimates == approx(fit.bootstrap(50, solver="levmar").estimates, rel=1e-7)


def test_no_fit_is_skipped_when_the_lanes_pause_after_many_ordinary_ones():
    problem, x, y = curves("decay", 150, 900)
    starts = np.tile(problem.start, (len(y), 1))
    starts[np.arange(len(y)) % 3 > 0, 0] = 0  # so that the rate has no column
    assert compare(problem, x, y, starts=starts)[0].ordinary.sum() >= 100

"""`nlp.fit_many` gives, for each data set, what `nlp.fit` gives."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import nlp_framework as nlp

RANDOM = np.random.default_rng(5)
X = np.linspace(0.2, 5, 21)
Y = 3 * np.exp(-0.7 * X) + RANDOM.normal(0, 0.05, (12, 21))
W = RANDOM.uniform(0.5, 2, Y.shape)
MODEL, START = "y ~ a * exp(-b * x)", {"a": 2, "b": 1}


def row(value, k):
    return value[k] if np.ndim(value) == 2 else value


def assert_equals_single_fits(data, model=MODEL, start=START, **settings):
    """A seed changes no fit, but keeps them out of the lanes, which add the rows up in another order."""
    fits, seeded = (nlp.fit_many(model, data, start, **settings, **seed) for seed in ({}, {"seed": 1}))
    for k in range(len(fits)):
        try:
            fit = nlp.fit(
                model,
                {name: row(column, k) for name, column in data.items()},
                {name: value[k] if np.ndim(value) else value for name, value in start.items()},
                **{name: row(value, k) for name, value in settings.items()},
            )
        except nlp.NlpError:
            assert fits.status[k] == "failed" and not fits.success[k] and np.isnan(fits.x[k]).all()
            continue
        assert (fits.status[k], fits.iterations[k], fits.rows[k]) == (fit.status, fit.iterations, fit.rows)
        assert np.array_equal(seeded.x[k], fit.x) and seeded.objective[k] == fit.objective
        assert fits.x[k] == approx(fit.x, rel=1e-13) and fits.objective[k] == approx(fit.objective, rel=1e-13)
        assert fits.standard_errors[k] == approx(list(fit.standard_errors.values()), rel=1e-8, nan_ok=True)
    return fits


def test_against_curve_fit():
    fits = nlp.fit_many(MODEL, {"x": X, "y": Y}, START)
    for y, x, errors in zip(Y, fits.x, fits.standard_errors, strict=True):
        expected, covariance = optimize.curve_fit(lambda x, a, b: a * np.exp(-b * x), X, y, [2, 1], ftol=1e-14)
        assert x == approx(expected, rel=1e-6) and errors == approx(covariance.diagonal() ** 0.5, rel=1e-5)
    assert fits.names == ("a", "b") and fits.warnings == [] and fits.to_dict()["success"] == [True] * 12


@pytest.mark.parametrize(
    "settings",
    [
        {"weights": W},
        {"weights": W[0], "absolute_sigma": True},
        {"weights": "1 / (1 + y^2)"},
        {"weights": W * (W > 0.8)},
        {"weights": "x > 1"},
        {"bounds": {"b": (0.7, None)}},
        {"bounds": {"b": (0.7, None), "a": (None, 3)}, "absolute_sigma": True},
        {"fixed": "b"},
        {"constraints": "b == 0.7"},
        {"constraints": "a * b <= 2.1"},
        {"constraints": "a + b == 3.7", "solver": "levmar"},
        {"loss": "huber(0.05)"},
        {"loss": "log(cosh(resid))"},
        {"max_iterations": 2},
        {"start": {"a": np.linspace(1, 4, 12), "b": 1}},
        {"start": {"a": 2, "b": np.linspace(0.5, 1, 12)}, "fixed": "b"},
        {"model": "y ~ a * k * exp(-b * x)", "start": START | {"k": 1}},
    ],
)
def test_settings(settings):
    assert_equals_single_fits({"x": X * W**0.01, "y": Y}, **settings)


def test_bad_data_sets_fail_alone():
    y, x, w = Y.copy(), np.tile(X, (12, 1)), W.copy()
    y[0], y[2, 3], y[3, [1, 5]], y[4, 7], y[5, 1:], y[6, 2] = np.nan, np.nan, np.nan, np.inf, np.nan, np.nan
    x[7, 0], w[8, 4], w[9, 2], y[9, 2] = -1e9, -1, 0, np.inf
    fits = assert_equals_single_fits({"x": x, "y": y}, weights=w)
    assert np.flatnonzero(~fits.success).tolist() == [0, 4, 5, 7, 8]
    assert "index 4" in fits.warnings[2] and "row 8, column 'y': the value is infinite" in fits.warnings[2]
    assert "cannot be evaluated" in fits.warnings[4] and "the weight is -1" in fits.warnings[5]
    starts = np.where(np.arange(12) == 0, np.nan, 2)
    assert assert_equals_single_fits({"x": X, "y": Y}, start={"a": starts, "b": 1}).success.sum() == 11


def test_threads_do_not_change_the_answer():
    y = 3 * np.exp(-0.7 * X) + np.random.default_rng(0).normal(0, 0.5, (3000, 21))
    one, four = (nlp.fit_many(MODEL, {"x": X, "y": y}, START, threads=threads) for threads in (1, 4))
    assert one.success.all() and one.to_dict() == four.to_dict()


def test_a_python_solver():
    @nlp.solver("plain-gauss-newton", needs="residuals")
    def plain(run):
        x = run.start
        while run.iterate(x):
            x = x - np.linalg.lstsq(run.jacobian(x), run.residuals(x))[0]

    y = Y.copy()
    y[1, 2], y[2] = np.nan, np.nan
    assert assert_equals_single_fits({"x": X, "y": y}, solver=plain).success.sum() == 11


def test_forms_of_data():
    y = np.round(100 * Y)
    expected = nlp.fit_many(MODEL, {"x": X, "y": y}, START).x
    for form in (y.astype(int), y.astype(np.float32), np.asfortranarray(y), y.tolist(), list(y)):
        assert np.array_equal(nlp.fit_many(MODEL, {"X": list(X), "y": form, "note": object()}, START).x, expected)
    assert nlp.fit_many(MODEL, {"x": X, "y": np.ma.masked_array(y, W > 1.8)}, START).rows.sum() == (W <= 1.8).sum()
    assert nlp.fit_many(MODEL, {"x": X, "y": y[:0]}, START).x.shape == (0, 2)
    for start in ([2, 1], np.tile([2, 1], (12, 1))):
        assert np.array_equal(nlp.fit_many("y ~ p[1] * exp(-p[2] * x)", {"x": X, "y": y}, {"p": start}).x, expected)


@pytest.mark.parametrize(
    ("y", "start", "message"),
    [
        (Y.T, START, r"\(fits, points\)"),
        (Y[0], START, "use nlp.fit"),
        (Y[None], START, "more than two dimensions"),
        ([[1, 2], [3]], START, "differ in length"),
        ([[1] * 21, [1] * 20 + ["oops"]], START, "data set 2, row 21"),
        (Y, {"a": [1, 2], "b": 1}, "2 starts, but there are 12 fits"),
        (Y, {"a": 1}, "give it a start"),
    ],
)
def test_bad_input(y, start, message):
    with pytest.raises(nlp.NlpError, match=message):
        nlp.fit_many(MODEL, {"x": X, "y": y}, start)

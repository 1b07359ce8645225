"""Profile intervals, predictions, plots, and how often the intervals cover."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import nlp_framework as nlp

X = np.linspace(0.2, 5, 15)
Y = 3 * np.exp(-0.7 * X) + np.random.default_rng(2).normal(0, 0.25, 15)
DATA, MODEL, START = {"x": X, "y": Y}, "y ~ a * exp(-b * x)", {"a": 2, "b": 1}


def test_profile_against_a_closed_form():
    fit = nlp.fit(MODEL, DATA, START)
    threshold = fit.objective * (1 + stats.f.ppf(0.9, 1, 13) / 13)

    def excess(b):
        shape = np.exp(-b * X)
        return Y @ Y - (shape @ Y) ** 2 / (shape @ shape) - threshold

    expected = optimize.brentq(excess, 0, fit.x[1]), optimize.brentq(excess, fit.x[1], 9)
    assert fit.intervals(0.9, "profile")["b"] == approx(expected, rel=1e-7)
    assert expected != approx(fit.intervals(0.9)["b"], rel=1e-2)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("model", ["y ~ a + b * x", "y ~ a * x"])
def test_profile_of_a_linear_model_is_the_t_interval(model, absolute):
    fit = nlp.fit(model, DATA, {name: 1 for name in "ab" if name in model}, weights="x", absolute_sigma=absolute)
    assert np.array([*fit.intervals(method="profile").values()]) == approx(np.array([*fit.intervals().values()]))


def test_profile_stops_at_bounds_and_constraints():
    free = nlp.fit(MODEL, DATA, START)
    low, high = free.intervals(method="profile")["b"]
    limit = float(free.x[1] + high) / 2
    for settings in ({"bounds": {"b": (None, limit)}}, {"constraints": f"b^3 <= {limit**3}"}):
        assert nlp.fit(MODEL, DATA, START, **settings).intervals(method="profile")["b"] == approx((low, limit))
    low, high = nlp.fit(MODEL, DATA, START, bounds={"b": (1, None)}).intervals(method="profile")["b"]
    assert low == 1 and 1 < high < 2


def test_profile_with_no_upper_end():
    data = {"x": [1, 2, 3, 4, 5], "y": [1.3, 1.7, 3.3, 3.6, 4.7]}
    low, high = nlp.fit("y ~ v * x / (k + x)", data, {"v": 20, "k": 20}).intervals(method="profile")["k"]
    assert 0 < low < 20 and high == np.inf


def test_bands_of_a_straight_line():
    fit, new = nlp.fit("y ~ a + b * x", DATA, START), np.array([-1.0, 2, 9])
    leverage = 1 / 15 + (new - X.mean()) ** 2 / ((X - X.mean()) ** 2).sum()
    unit = stats.t.ppf(0.95, 13) * (fit.objective / 13) ** 0.5
    assert fit.predict({"x": new}) == approx(np.polyval(np.polyfit(X, Y, 1), new))
    for band, weights, variance in (("confidence", None, 0), ("prediction", None, 1), ("prediction", 4, 0.25)):
        value, lower, upper = fit.predict({"x": new}, band=band, level=0.9, weights=weights)
        assert upper - value == approx(unit * np.sqrt(leverage + variance)) and value - lower == approx(upper - value)


def test_a_weighted_prediction_band_needs_weights():
    fit = nlp.fit(MODEL, DATA | {"sd": 1 + X}, START, weights="1 / sd^2")
    by_column = fit.predict({"x": [1, 2], "sd": 2}, band="prediction")
    assert by_column.upper == approx(fit.predict({"x": [1, 2]}, band="prediction", weights=[0.25, 0.25]).upper)
    with pytest.raises(nlp.DataError, match="column 'sd' or weights="):
        fit.predict({"x": [1]}, band="prediction")


def test_predict_takes_what_fit_takes(tmp_path):
    fit = nlp.fit(MODEL, DATA, START)
    (tmp_path / "new.csv").write_text("id;X\na;1,5\nb;\n")
    expected = fit.x[0] * np.exp(-fit.x[1] * 1.5)
    assert fit.predict(tmp_path / "new.csv", decimal=",") == approx([expected, np.nan], nan_ok=True)
    assert fit.predict({"x": 1.5}) == approx([expected]) and fit.predict({"x": []}).shape == (0,)
    assert fit.predict() + fit.residuals == approx(Y)
    assert nlp.fit("y ~ a", DATA, {"a": 1}).predict({"x": [1, 2]}) == approx([Y.mean()] * 2)
    with pytest.raises(nlp.DataError, match="no column 'x'"):
        fit.predict({"t": [1]})
    with pytest.raises(nlp.ProblemError, match="not squares"):
        nlp.fit(MODEL, DATA, START, loss="cauchy").predict(band="confidence")


def test_a_band_exists_where_the_curve_is_estimable():
    fit = nlp.fit("y ~ a * x + b * z", DATA | {"z": 2 * X}, START)
    _, lower, _ = fit.predict({"x": [1, 1], "z": [2, 3]}, band="confidence")
    assert lower[0] == approx(nlp.fit("y ~ a * x", DATA, {"a": 1}).intervals()["a"][0]) and np.isnan(lower[1])


def test_plot(tmp_path):
    fit = nlp.fit(MODEL, DATA, START)
    top, bottom = fit.plot(tmp_path / "fit.png").axes
    curve, points = top.lines
    assert curve.get_ydata() == approx(fit.x[0] * np.exp(-fit.x[1] * curve.get_xdata()))
    assert points.get_ydata() == approx(Y) and bottom.lines[1].get_ydata() == approx(fit.residuals)
    assert len(top.collections) == 2 and (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    for path in ("fit.docx", "absent/fit.svg"):
        with pytest.raises(nlp.ProblemError, match="Cannot write"):
            fit.plot(tmp_path / path)


def test_plot_of_several_predictors_with_awkward_names(tmp_path):
    fit = nlp.fit(r"`$\y{$` ~ a * x + b * z", {"x": X, "z": X**2, r"$\y{$": Y}, START)
    assert fit.plot(tmp_path / "fit.svg").axes[0].lines[-1].get_xdata() == approx(fit.predict())


def test_plot_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(nlp.PluginError, match=r"nlp-framework\[plot\]"):
        nlp.fit(MODEL, DATA, START).plot()


def test_coverage():
    simulate = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "coverage.py"))["simulate"]
    # One standard deviation of a share is 1.1 points here. The bootstrap runs a little short at this size.
    for kind, share in simulate(trials=400, rows=100, samples=200).items():
        assert (0.91 if "bootstrap" in kind else 0.92) <= share <= 0.98, kind

"""Standard errors, the ANOVA table and the reasons, against certified values and independent formulas."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, stats

import nlp_framework as nlp

TESTS = Path(__file__).parents[1]
NIST = sorted((TESTS.parents[1] / "shared" / "nist").glob("*.dat"))

X = np.linspace(0.2, 5, 25)
Y = 1 + 3 * np.exp(-0.7 * X) + np.random.default_rng(1).normal(0, 0.05, 25)
DATA, MODEL, START = {"x": X, "y": Y}, "y ~ c + a * exp(-b * x)", {"a": 2, "b": 1, "c": 0.5}


def jacobian(a, b, c):
    return np.column_stack([np.exp(-b * X), -a * X * np.exp(-b * X), np.ones(25)])


def errors(fit):
    return np.array(list(fit.standard_errors.values()))


@pytest.mark.skipif(not NIST, reason="NIST's files are not beside the project")
@pytest.mark.parametrize("path", [path for path in NIST if path.stem != "Lanczos1"], ids=lambda path: path.stem)
def test_nist_certified_errors(path):
    problem = nlp.load(path)
    for start in problem.starts:
        assert nlp.solve(problem, start=start).standard_errors == approx(problem.reference.standard_errors, 1e-6, 0)


def test_enzyme_example():
    fit = nlp.solve("regression/enzyme")
    assert errors(fit) == approx([0.6737, 0.00313], rel=1e-3)
    assert fit.intervals()["b1"] == approx((156.6, 159.6), abs=0.05)
    assert fit.intervals()["b2"] == approx((0.0673, 0.0809), abs=5e-5)
    assert fit.correlation[0, 1] == approx(0.83005, abs=5e-6)
    assert fit.r_squared == approx(0.984515, abs=5e-7)
    sums = [entry["sum_of_squares"] for entry in fit.anova.values()]
    assert sums == approx([290116, 19.6606, 290135, 1269.654], rel=3e-6)
    assert [entry["degrees_of_freedom"] for entry in fit.anova.values()] == [2, 12, 14, 13]


def test_census_example():
    fit = nlp.solve("regression/census")
    assert sorted(fit.x) == approx([-0.278861, 3.88885, 243.987], rel=3e-6)
    assert sorted(errors(fit)) == approx([0.015594, 0.09370, 17.968], rel=6e-5)
    assert (fit.objective, fit.r_squared) == approx((186.4972, 0.99650), rel=5e-6)


@pytest.mark.parametrize(
    ("name", "freedom", "warning"),
    [
        ("equal-bounds", 6, None),
        ("exponent-without-dot", 5, None),
        ("missing-values", 5, "rows 3 and 7"),
        ("power-at-zero", 5, None),
        ("tiny-y", 6, None),
        ("unidentifiable", 6, "'scale' and 'offset'"),
        ("zero-weights", 4, None),
    ],
)
def test_hard_cases(name, freedom, warning):
    problem = nlp.load(TESTS / "hard_cases" / f"{name}.yaml")
    fit, reference = nlp.solve(problem), problem.reference
    assert fit.success and fit.degrees_of_freedom == freedom
    assert fit.objective == approx(reference.objective, rel=1e-9, abs=0)
    assert {key: fit.parameters[key] for key in reference.parameters} == approx(reference.parameters, 1e-7, 0)
    assert {key: fit.standard_errors[key] for key in reference.standard_errors} == approx(reference.standard_errors)
    assert [warning in text for text in fit.warnings] == ([True] if warning else [])
    assert np.isnan(errors(fit)).sum() == (2 if name == "unidentifiable" else 0)


def test_too_few_rows_gives_both_counts():
    with pytest.raises(nlp.DataError, match="3 rows cannot determine 4 parameters"):
        nlp.load(TESTS / "hard_cases" / "fewer-rows-than-parameters.yaml")


@pytest.mark.parametrize("absolute", [False, True])
def test_weighted_covariance_and_anova(absolute):
    w = np.linspace(1, 9, 25)
    fit = nlp.fit(MODEL, DATA, START, weights=w, absolute_sigma=absolute)
    j = jacobian(*fit.x)
    sse = w @ fit.residuals**2
    assert fit.covariance == approx(np.linalg.inv(j.T * w @ j) * (1 if absolute else sse / 22), rel=1e-9)
    assert fit.r_squared == approx(1 - sse / (w @ (Y - np.average(Y, weights=w)) ** 2), rel=1e-12)
    assert fit.anova["uncorrected_total"]["sum_of_squares"] == approx(w @ Y**2)
    law = stats.norm(fit.x[0], errors(fit)[0]) if absolute else stats.t(22, fit.x[0], errors(fit)[0])
    assert fit.intervals(0.9)["a"] == approx(law.interval(0.9))


@pytest.mark.parametrize(
    ("constraints", "normal"),
    [
        (["a + 2 * c == 5.2"], lambda a, b, c: [1, 0, 2]),
        (["a + 2 * c == 5.2", "0.3 * a + 0.6 * c == 1.56"], lambda a, b, c: [1, 0, 2]),
        (["a * b <= 1.9", "a + c <= 100"], lambda a, b, c: [b, a, 0]),
    ],
)
def test_active_constraints_enter_through_their_null_space(constraints, normal):
    fit = nlp.fit(MODEL, DATA, START, constraints=constraints)
    z = linalg.null_space(np.array([normal(*fit.x)]))
    reduced = jacobian(*fit.x) @ z
    assert fit.degrees_of_freedom == 23
    assert fit.covariance == approx(z @ np.linalg.inv(reduced.T @ reduced) @ z.T * fit.objective / 23, rel=1e-8)


def test_a_parameter_that_only_a_constraint_uses_gets_the_delta_method():
    free = nlp.fit(MODEL, DATA, START)
    fit = nlp.fit(MODEL, DATA, START | {"half": 1}, constraints="half * b == log(2)")
    assert fit.standard_errors["half"] == approx(math.log(2) / free.x[1] ** 2 * errors(free)[1], rel=1e-6)
    assert fit.degrees_of_freedom == 22


def test_at_a_bound():
    fit, held = nlp.fit(MODEL, DATA, START, bounds={"c": (None, 0.9)}), nlp.fit(MODEL, DATA, START, fixed={"c": 0.9})
    assert errors(fit)[:2] == approx(errors(held)[:2]) and math.isnan(errors(fit)[2]) and errors(held)[2] == 0
    assert fit.to_dict()["notes"] == {"c": "at a bound"} and fit.to_dict()["standard_errors"]["c"] is None
    assert "at a bound" in fit.summary() and "'c'" in fit.warnings[0] and held.warnings == []


def test_pinned_by_constraints():
    equal = nlp.fit(MODEL, DATA, START, constraints=["a + c == 4", "a - c == 2"])
    assert equal.notes == {"a": "fixed", "c": "fixed"} and equal.degrees_of_freedom == 24
    vertex = nlp.fit(MODEL, DATA, START, constraints=["a + c == 4", "a - c <= 1"])
    assert vertex.notes == dict.fromkeys("ac", "set by the active constraints")


@pytest.mark.parametrize("unit", [1e-100, 1e-9, 1.0, 1e12])
def test_rank_does_not_depend_on_units(unit):
    plain = nlp.fit(MODEL, DATA, START)
    data, start = {"x": X * 1e7, "y": Y * unit}, {"a": 2 * unit, "b": 1e-7, "c": 0.5 * unit}
    assert errors(nlp.fit(MODEL, data, start)) == approx(errors(plain) * [unit, 1e-7, unit], rel=1e-6, abs=0)
    fit = nlp.fit("y ~ c + a * k * exp(-b * x)", data, start | {"a": 2e5 * unit, "k": 1e-5})
    assert fit.notes == dict.fromkeys("ak", "not identifiable") and fit.degrees_of_freedom == 22
    assert errors(fit)[1:3] == approx(errors(plain)[1:] * [1e-7, unit], rel=1e-6, abs=0)


def test_a_constraint_can_identify():
    fit = nlp.fit("y ~ c + a * k * exp(-b * x)", DATA, START | {"k": 1}, constraints="a == 3 * k")
    assert fit.notes == {} and fit.degrees_of_freedom == 22


def test_an_ill_conditioned_polynomial_keeps_its_errors():
    x = np.linspace(100, 101, 25)
    fit = nlp.fit("y ~ a + b * x + c * x^2", {"x": x, "y": Y}, dict.fromkeys("abc", 1))
    assert fit.standard_errors["c"] == approx(np.polyfit(x - 100.5, Y, 2, cov=True)[1][0, 0] ** 0.5, rel=1e-6)


def test_an_unused_parameter():
    fit = nlp.fit(MODEL, DATA, START | {"spare": 1})
    assert fit.notes == {"spare": "not identifiable"}
    assert errors(fit)[:3] == approx(errors(nlp.fit(MODEL, DATA, START)))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"loss": "huber(0.05)"}, "bootstrap"),
        ({"loss": "log(cosh(resid))"}, "bootstrap"),
        ({"max_iterations": 1}, "did not converge"),
        ({"weights": np.arange(25) % 12 == 0}, "no degrees of freedom"),
    ],
)
def test_no_errors_where_they_would_mislead(settings, reason):
    fit = nlp.fit(MODEL, DATA, START, **settings)
    assert np.isnan(errors(fit)).all() and np.isnan(fit.covariance).all()
    assert np.isnan([*fit.intervals().values(), *fit.intervals(method="profile").values()]).all()
    assert reason in fit.warnings[0] and reason in fit.summary() and "nan" not in fit.summary()
    assert reason in json.dumps(fit.to_dict(), allow_nan=False)


def test_a_constant_response_has_no_r_squared():
    assert math.isnan(nlp.fit("y ~ a + b * x", {"x": X, "y": np.full(25, 0.1)}, {"a": 1, "b": 1}).r_squared)


def test_html_is_escaped():
    fit = nlp.fit("y ~ `<b>` * x", DATA, {"<b>": 1, "<u>": 1}, name="<i>", constraints={"<s>": "`<b>` <= 9"})
    page = fit._repr_html_() + fit.bootstrap()._repr_html_()
    assert "&lt;b&gt;" in page and not any(tag in page for tag in ("<b>", "<i>", "<u>", "<s>"))


def test_a_pickled_fit_still_works():
    data = {"x": X, "y": np.where(np.arange(25) == 3, np.nan, Y)}
    settings = {"weights": X, "absolute_sigma": True, "constraints": "a * b <= 1.9", "callback": lambda _: None}
    fit = nlp.fit(MODEL, data, START, **settings)
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit))))
    assert copy.to_dict() == fit.to_dict() and copy.summary(method="profile") == fit.summary(method="profile")
    assert np.array_equal(copy.predict(band="prediction"), fit.predict(band="prediction"))
    assert np.array_equal(copy.bootstrap(20).estimates, fit.bootstrap(20).estimates)


@pytest.mark.parametrize("arguments", [{"level": 95}, {"level": "0.9"}, {"method": "wald"}])
def test_bad_interval_arguments(arguments):
    with pytest.raises(nlp.ProblemError, match=next(iter(arguments))):
        nlp.fit(MODEL, DATA, START).intervals(**arguments)

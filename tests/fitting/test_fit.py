"""`nlp.fit`: its arguments, weights and losses, and the models that it keeps."""

import gc
import subprocess
import sys
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

import nlp_framework as nlp
from nlp_framework.fitting import templates

X = np.linspace(0.2, 5, 25)
Y = 3 * np.exp(-0.7 * X) + np.random.default_rng(4).normal(0, 0.05, 25)
DATA, MODEL, START = {"x": X, "y": Y}, "y ~ a * exp(-b * x)", {"a": 2, "b": 1}
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}


def residuals(p, y=Y):
    return p[0] * np.exp(-p[1] * X) - y


@pytest.mark.parametrize("solver", ["auto", "levmar", "mdls[damping=0.1]", "newton", "quasi-newton", "sqp"])
def test_any_solver(solver):
    fit = nlp.fit(MODEL, pd.DataFrame(DATA), pd.Series(START), solver=solver)
    assert fit.success and fit.x == approx(optimize.least_squares(residuals, [2, 1], **TIGHT).x, rel=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"bounds": {"b": (None, 0.6)}},
        {"bounds": optimize.Bounds(0, [9, 0.6])},
        {"constraints": "b <= top", "constants": {"top": 0.6}},
        {"fixed": {"b": 0.6}},
        {"fixed": {"b": 0.6}, "start": {"a": 1}},
        {"fixed": "b", "start": {"a": 1, "b": 0.6}},
        {"start": {"a": np.float32(1), "b": {"start": 0.6, "fixed": True}}},
        {"start": {"a": "2 * pi", "b": {"start": 0.1, "upper": 0.6}}},
    ],
)
def test_ways_to_hold_a_parameter(settings):
    shape = np.exp(-0.6 * X)
    assert nlp.fit(MODEL, DATA, **({"start": START} | settings)).x == approx([shape @ Y / (shape @ shape), 0.6])


def test_vectors_definitions_and_table_options(tmp_path):
    (tmp_path / "d.csv").write_text("u;v;y\n1;0;2,5\n0;1;4\n1;1;6,5\n2;1;-99\n2;2;13\n")
    fit = nlp.fit("y ~ f", tmp_path / "d.csv", {"c": [1, 1]}, define={"f": "c[1] * u + c[2] * v"}, missing=-99)
    assert fit.parameters == approx({"c[1]": 2.5, "c[2]": 4}) and "row 4 (line 5)" in fit.warnings[0]


@pytest.mark.parametrize("name", ["huber", "soft_l1", "cauchy"])
def test_named_losses(name):
    y = Y + 2 * (np.arange(25) % 9 == 4)
    expected = optimize.least_squares(residuals, [3, 0.7], args=(y,), loss=name, f_scale=0.1, **TIGHT)
    fit = nlp.fit(MODEL, {"x": X, "y": y}, START, loss=f"{name}(0.1)")
    assert fit.x == approx(expected.x, rel=1e-6) and fit.objective == approx(2 * expected.cost, rel=1e-10)


def test_a_loss_that_starts_with_where():
    written = nlp.fit(MODEL, DATA, START, loss="where(abs(resid) < 0.03, resid^2, 0.06 * abs(resid) - 0.0009)")
    assert written.x == approx(nlp.fit(MODEL, DATA, START, loss="huber(0.03)").x, rel=1e-6)


def test_weighted_poisson_likelihood():
    counts, w = np.random.default_rng(0).poisson(np.exp(1 + 0.4 * X)), 1 + np.arange(25) % 3
    fit = nlp.fit("n ~ exp(a + b * x)", {"x": X, "n": counts}, START, loss="pred - n * log(pred)", weights=w)
    score = w * (counts - np.exp(fit.x[0] + fit.x[1] * X))
    assert fit.success and [score.sum(), score @ X] == approx([0, 0], abs=1e-5)


@pytest.mark.parametrize("kept", [2, 7, 8, 9, 16, 17, 24])
def test_dropped_rows_equal_deleted_rows(kept):
    used = np.random.default_rng(kept).permutation(25) < kept
    fit = nlp.fit(MODEL, {"x": X, "y": np.where(used, Y, np.inf)}, START, weights=used * X)
    assert np.array_equal(fit.x, nlp.fit(MODEL, {"x": X[used], "y": Y[used]}, START, weights=X[used]).x)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": {"a": 1}}, r"'b'\. If it is a parameter, give it a start"),
        ({"start": 1}, "must map each parameter's name"),
        ({"start": [1, 2, 3]}, "has 3 values, but the formula has 2 names that are not columns: a, b"),
        ({"start": {}}, "at least one parameter"),
        ({"start": {"a": np.nan, "b": 1}}, "parameters.a"),
        ({"start": {"a": 10**400, "b": 1}}, "too large"),
        ({"start": {"a": True, "b": 1}}, "parameters.a"),
        ({"start": {"a": {"start": 1, "lowr": 0}, "b": 1}}, "Did you mean 'lower'"),
        ({"formula": len}, "must be text"),
        ({"data": {"t": X, "y": Y}}, "unknown name 'x'"),
        ({"data": {"x": X, "y": Y[1:]}}, "25 rows, but 'y' has 24"),
        ({"data": {"x": [], "y": []}}, "0 rows"),
        ({"data": {"x": X, "y": Y * np.nan}}, "0 rows.*missing value"),
        ({"data": {"x": [1, np.nan, np.nan, 2, -1e9, 3], "y": Y[:6]}}, "in row 5 of"),
        ({"weights": np.where(np.arange(25) == 6, -1, 1)}, "row 7: the weight is -1"),
        ({"weights": "1 / (x - 0.2)"}, "row 1: the weight is inf"),
        ({"weights": [1, 2]}, "'weights' has 2 rows"),
        ({"loss": "hubr(2)"}, "Did you mean 'huber'"),
        ({"loss": np.abs}, "formulas as text"),
        ({"bounds": ([0, 0], [1, 1])}, "must map names to pairs"),
        ({"bounds": {"a": 0}}, r"\(lower, upper\)"),
        ({"bounds": {"a": (2, 1)}}, "lower bound 2"),
        ({"fixed": ["c"]}, "'c', which has no start"),
        ({"fixed": {"a": True}}, "maps them to their values"),
        ({"absolute_sigma": "no"}, "True or False"),
        ({"max_iteration": 3}, "max_iterations"),
    ],
)
def test_bad_input_gets_one_message_whether_or_not_the_model_is_kept(changes, message):
    arguments, messages = {"formula": MODEL, "data": DATA, "start": START} | changes, set()
    templates._kept.clear()
    for _ in range(2):
        with pytest.raises(nlp.NlpError, match=message) as caught:
            nlp.fit(**arguments)
        messages.add(str(caught.value))
        nlp.fit(MODEL, DATA, START)
    assert len(messages) == 1


def test_a_kept_model_gives_what_a_problem_file_gives():
    cases = [
        {"model": model, "parameters": {"a": a, "b": b}, "data": data} | settings
        for model in (MODEL, "y ~ a * exp(-b * x) / pi")
        for a, b in [(2, 1), (3.5, 0.2), (2, {"start": 1, "lower": 0.8}), (2, {"start": 2, "lower": 0.9})]
        + [(2, {"start": value, "fixed": True}) for value in (0.5, 0.6)]
        for data in (DATA, {"X": X[2:], "y": np.where(X > 4, np.nan, Y)[2:], "pi": 1 + X[2:]})
        for settings in ({}, {"weights": 2}, {"weights": "x"}, {"weights": 1 + np.arange(len(data["y"]))})
    ]

    def compare(case):
        settings = {"weights": case.get("weights"), "name": "problem"}
        found = nlp.fit(case["model"], case["data"], case["parameters"], **settings)
        assert found._problem.to_dict()["parameters"] == case["parameters"]
        assert found.to_dict() | {"seconds": 0} == nlp.solve(case).to_dict() | {"seconds": 0}

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(compare, cases))


def test_settings_that_the_caller_changes_later():
    constraints, start = ["b <= 0.6"], {"a": 2, "b": {"start": 0.1, "lower": 0}}
    first = nlp.fit(MODEL, DATA, start, constraints=constraints)
    constraints[0], start["b"]["lower"] = "b <= 0.5", 0.05
    assert nlp.fit(MODEL, DATA, start, constraints=constraints).x[1] == 0.5
    assert nlp.solve(first._problem.to_dict()).x[1] == 0.6


def test_models_are_kept_without_their_data_and_within_a_limit():
    templates._kept.clear()
    x, w = X.copy(), X.copy()
    fit = nlp.fit(MODEL, {"x": x, "y": Y}, START, weights=w)
    assert nlp.fit(MODEL, DATA, {"a": 1, "b": 2.0}, weights=X)._problem._formulas is fit._problem._formulas
    references = [weakref.ref(item) for item in (x, w, fit._problem._regression)]
    del x, w, fit
    gc.collect()
    assert [reference() for reference in references] == [None] * 3
    for k in range(templates.MOST_KEPT + 5):
        nlp.fit(f"{MODEL} + {k} / 1e4", DATA, START)
    assert len(templates._kept) == templates.MOST_KEPT


def test_standard_errors_store_no_jacobian():
    x = np.linspace(0, 5, 200_000)
    fit = nlp.fit(MODEL, {"x": x, "y": 3 * np.exp(-x) + np.sin(1e3 * x) / 9}, START)
    tracemalloc.start()
    try:
        assert fit.standard_errors["a"] > 0 and tracemalloc.get_traced_memory()[1] < x.nbytes / 4
    finally:
        tracemalloc.stop()


def test_scipy_is_not_imported_for_errors():
    code = (
        "import sys, nlp_framework as nlp; nlp.solve('meyer/thermistor').to_dict();"
        "nlp.fit('y ~ a * x', {'x': [1, 2, 3], 'y': [2, 4, 7]}, {'a': 1}).bootstrap().to_dict();"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_sequence_starts_the_parameters_in_the_order_of_the_formula():
    t = np.arange(8.0)
    data = {"Time (s)": t, "y": 3 * np.exp(-0.5 * t) + np.pi}
    formula = "y ~ exp(-rate * `Time (s)`) * amount + k * pi"
    fit = nlp.fit(formula, data, [0.4, 2], constants={"k": 1})
    assert fit.history[0]["objective"] == pytest.approx(np.sum((2 * np.exp(-0.4 * t) + np.pi - data["y"]) ** 2))
    assert fit.parameters == pytest.approx({"rate": 0.5, "amount": 3})
    fits = nlp.fit_many(formula, data | {"y": [data["y"]] * 2}, [0.4, 2], constants={"k": 1})
    assert fits.names == ("rate", "amount") and fits.x == pytest.approx(np.array([[0.5, 3]] * 2))

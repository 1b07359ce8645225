"""The shortcuts of `auto` on a regression, J'J and the coarse start, with plain `levmar` as their oracle."""

import numpy as np
import pytest
from pytest import approx

import nlp_framework as nlp

ROWS = 70_001
X = np.linspace(0, 10, ROWS)
NOISE = np.random.default_rng(0).normal(0, 0.05, ROWS)
DECAY, START = "y ~ a * exp(-b * x) + c", {"a": 1.0, "b": 0.5, "c": 0.1}
Y = 2 * np.exp(-1.3 * X) + 0.3 + NOISE
DATA = {"x": X, "y": Y}


def compare(formula, data, start, **settings):
    fit, plain = (nlp.fit(formula, data, start, solver=solver, **settings) for solver in ("auto", "levmar"))
    assert fit.status == plain.status == "converged"
    assert fit.x == approx(plain.x, rel=1e-8) and fit.objective == approx(plain.objective, rel=1e-12)
    assert fit.standard_errors == approx(plain.standard_errors, rel=1e-7, nan_ok=True)
    return fit


def sampled(fit):
    return [row["sample"] for row in fit.history if "sample" in row]


def test_the_first_step_is_to_the_minimum_of_a_sample(instruction_set):
    fit = compare(DECAY, DATA, START)
    first, second, *_, last = fit.history
    assert first["objective"] == approx(np.sum((np.exp(-0.5 * X) + 0.1 - Y) ** 2))
    assert second["sample"] == 2048 and second["objective"] < 1.01 * fit.objective
    assert fit.iterations <= 5
    # The sample's evaluations come before the start's. Each later pass gives the values and the derivatives.
    assert first["evaluations"] > 3 and last["evaluations"] == fit.evaluations.function
    assert last["evaluations"] - first["evaluations"] == last["gradients"] - first["gradients"] == fit.iterations


def test_no_number_of_threads_changes_a_bit():
    one, three = (nlp.fit(DECAY, DATA, START, threads=threads) for threads in (1, 3))
    assert one.history == three.history and np.array_equal(one.covariance, three.covariance)


def test_interleaved_groups_and_periodic_data_are_all_sampled():
    group = np.arange(ROWS) % 2
    data = {"x": X, "g": group, "t": np.arange(ROWS) % 34, "y": Y + group + np.sin(np.arange(ROWS) % 34)}
    assert sampled(compare(f"{DECAY} + d * g + e * sin(t)", data, START | {"d": 0.5, "e": 0.5}))


@pytest.mark.parametrize("width", [2e-4, 2e-3, 2e-2])
@pytest.mark.parametrize("shape", ["exp(-((x - e) / f)^2)", "1 / (1 + ((x - e) / f)^2)"])
def test_a_narrow_peak_is_not_lost(shape, width):
    peak = eval(shape.replace("^", "**"), {"exp": np.exp, "x": X, "e": 4.0, "f": width})
    start = START | {"a": 1.8, "b": 1.2, "d": 2.0, "e": 4 + width / 3, "f": 1.5 * width}
    fit = compare(f"{DECAY} + d * {shape}", {"x": X, "y": Y + 3 * peak}, start)
    assert fit.parameters["e"] == approx(4, abs=width / 10) and not sampled(fit)


@pytest.mark.parametrize("members", [1, 5, 200])
def test_a_rare_group(members):
    group = np.zeros(ROWS)
    group[np.random.default_rng(1).choice(ROWS, members, replace=False)] = 1
    fit = compare(f"{DECAY} + exp(d) * g", {"x": X, "g": group, "y": Y + 5 * group}, START | {"d": 1.0})
    assert not sampled(fit)


def test_a_few_heavy_rows_that_the_sample_missed():
    weights = np.ones(ROWS)
    weights[[7, 20_001, 60_003]] = 1e7
    assert not sampled(compare(DECAY, DATA, START, weights=weights))


@pytest.mark.parametrize("kept", [slice(None, None, 2), slice(40_000), slice(5, None, 5000)])
def test_zero_weights(kept):
    weights = np.zeros(ROWS)
    weights[kept] = 1
    expected = nlp.fit(DECAY, {"x": X[kept], "y": Y[kept]}, START, solver="levmar").x
    assert compare(DECAY, DATA, START, weights=weights).x == approx(expected, rel=1e-8)
    # Here the rows stay, as rows of zeros.
    data = {"x": X, "w": weights, "y": weights * Y}
    assert compare("y ~ w * (a * exp(-b * x) + c)", data, START).x == approx(expected, rel=1e-8)


def test_a_start_at_the_answer_is_kept():
    fit = nlp.fit(DECAY, DATA, START)
    again = nlp.fit(DECAY, DATA, {name: 1.00001 * value for name, value in fit.parameters.items()})
    assert again.x == approx(fit.x, rel=1e-8) and not sampled(again)


@pytest.mark.parametrize("settings", [{"bounds": {"b": (None, 1.2)}}, {"fixed": "c"}, {"constraints": "a + c == 2"}])
def test_the_sample_has_the_same_constraints(settings):
    assert sampled(compare(DECAY, DATA, START, **settings))


def test_a_start_that_is_undefined_in_a_row_outside_the_sample_is_still_an_error():
    x = X.copy()
    x[7] = -5
    with pytest.raises(nlp.ProblemError, match="row 8"):
        nlp.fit("y ~ a * log(x + b) + c", {"x": x, "y": np.log(X + 7) + NOISE}, {"a": 2, "b": 4, "c": 0})


@pytest.mark.parametrize("option", [{"max_evaluations": 10}, {"absconv": 1e9}, {"min_iterations": 6}, {"fconv": 0.1}])
def test_a_small_budget_and_rules_on_the_iterates_keep_the_methods_own_path(option):
    fit, plain = (nlp.fit(DECAY, DATA, START, solver=name, **option) for name in ("auto", "levmar[accelerate=true]"))
    assert not sampled(fit) and (fit.stop, fit.iterations) == (plain.stop, plain.iterations)


def test_a_cap_on_the_steps_holds():
    seen, start = [], {name: {"start": value, "max_step": 0.05} for name, value in START.items()}
    assert nlp.fit(DECAY, DATA, start, callback=lambda iterate: seen.append(iterate.x)).success
    assert abs(np.diff(seen, axis=0)).max() <= 0.05 + 1e-12


def test_exact_data():
    fit = nlp.fit(DECAY, {"x": X, "y": 2 * np.exp(-1.3 * X) + 0.3}, START)
    assert sampled(fit) and fit.success and fit.x == approx([2, 1.3, 0.3], rel=1e-10)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("formula", "curve", "noise", "start"),
    [
        (DECAY, 200 * np.exp(-0.001 * X) - 190, 0.05, (1, 0.1, 0)),
        ("y ~ a + b * exp(-((x - c) / d)^2)", 5 + 0.05 * np.exp(-((X - 4) ** 2)), 1, (1, 0.05, 4.3, 1.2)),
    ],
)
def test_a_sample_that_determines_too_little_is_no_guide(formula, curve, noise, start, seed):
    y = np.random.default_rng(seed).normal(curve, noise)
    fit = nlp.fit(formula, {"x": X, "y": y}, dict(zip("abcd", start, strict=False)), max_iterations=3)
    assert not sampled(fit)


@pytest.mark.parametrize("most", [0, 1, 2])
def test_the_step_to_the_sample_is_an_iteration(most):
    seen = []
    fit = nlp.fit(DECAY, DATA, START, max_iterations=most, callback=lambda iterate: seen.append(iterate.x))
    assert fit.iterations == most == len(seen) - 1 and np.array_equal(seen[-1], fit.x)
    assert seen[0].tolist() == list(START.values())


@pytest.mark.parametrize("rows", [50, 3000, ROWS])
@pytest.mark.parametrize("offset", [0, 3, 30, 300])
def test_an_ill_conditioned_fit_keeps_the_digits_of_the_qr(rows, offset):
    """The oracle is the same cubic in a centred variable, whose leading coefficient is the same."""
    t = np.arange(rows) / 2.0 ** int(np.log2(rows))
    y = 1 + t - t**2 + t**3 + NOISE[:rows]
    fit = nlp.fit("y ~ a + b * x + c * x^2 + d * x^3", {"x": t + offset, "y": y}, dict.fromkeys("abcd", 0.5))
    coefficients, covariance = np.polyfit(t - 0.75, y, 3, cov=True)
    basis = np.vander(t + offset, 4)
    digits = max(1e-9, 1e-15 * np.linalg.cond(basis / np.linalg.norm(basis, axis=0)))  # J'J would square it
    assert fit.success and fit.parameters["d"] == approx(coefficients[0], rel=digits)
    assert fit.standard_errors["d"] == approx(covariance[0, 0] ** 0.5, rel=digits)


@pytest.mark.parametrize("unit", [1e-130, 1e-70, 1e70, 1e130])
def test_units_whose_squares_are_out_of_range(unit):
    data = {"x": X[::20] * unit, "y": Y[::20]}
    fit = compare(DECAY, data, START | {"b": 0.5 / unit})
    assert fit.x * [1, unit, 1] == approx(nlp.fit(DECAY, {"x": X[::20], "y": Y[::20]}, START).x, rel=1e-8)


@pytest.mark.parametrize("parameters", [*range(1, 14), 40])
def test_every_tiling_of_the_gram_matrix(parameters, instruction_set):
    x, y = X[::233], Y[::233]
    formula = "y ~ " + " + ".join(f"p{k} * cos({k * 0.3} * x)" for k in range(parameters))
    fit = nlp.fit(formula, {"x": x, "y": y}, {f"p{k}": 1.0 for k in range(parameters)})
    basis = np.cos(np.outer(x, 0.3 * np.arange(parameters)))
    assert fit.x == approx(np.linalg.lstsq(basis, y)[0], rel=1e-8)
    assert fit.covariance == approx(np.linalg.inv(basis.T @ basis) * fit.objective / (len(x) - parameters), rel=1e-8)

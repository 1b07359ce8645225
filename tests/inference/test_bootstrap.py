import numpy as np
import pytest
from pytest import approx

import nlp_framework as nlp

X = np.linspace(0.2, 5, 30)
Y = 1 + 2 * X + np.random.default_rng(3).normal(0, 0.3, 30)
DATA, MODEL, START = {"x": X, "y": Y}, "y ~ a + b * x", {"a": 2, "b": 1}


def test_against_resampled_polynomial_fits():
    w = 1 + X
    bootstrap = nlp.fit(MODEL, DATA, START, weights=w).bootstrap(119, seed=7)
    picks = np.random.default_rng(7).integers(30, size=(119, 30))
    expected = np.array([np.polyfit(X[rows], Y[rows], 1, w=w[rows] ** 0.5)[::-1] for rows in picks])
    assert bootstrap.estimates == approx(expected, rel=1e-7)
    assert list(bootstrap.standard_errors.values()) == approx(expected.std(axis=0, ddof=1))
    assert bootstrap.covariance == approx(np.cov(expected.T)) and bootstrap.correlation == approx(
        np.corrcoef(expected.T)
    )
    assert bootstrap.trimmed_range["b"] == approx(np.sort(expected[:, 1])[[2, -3]])  # floor(0.025 * 119) is 2
    assert (bootstrap.samples, bootstrap.failed, bootstrap.warnings) == (119, 0, [])


def test_default_samples_count_the_free_parameters():
    assert nlp.fit(MODEL, DATA, START).bootstrap().samples == 30
    bootstrap = nlp.fit(MODEL, DATA, START, fixed={"a": 1.1}).bootstrap()
    assert bootstrap.samples == 10 and bootstrap.standard_errors["a"] == 0


@pytest.mark.parametrize("settings", [{}, {"loss": "huber(0.2)"}, {"constraints": "a * b <= 1.8"}])
def test_a_seed_gives_one_answer_at_any_thread_count(settings):
    fit = nlp.fit(MODEL, DATA, START, **settings)
    one, four = (fit.bootstrap(1500, seed=1, threads=threads) for threads in (1, 4))
    assert np.array_equal(one.estimates, four.estimates) and one.failed == 0
    assert not np.array_equal(one.estimates[:9], fit.bootstrap(9, seed=2).estimates)
    assert "constraints" not in settings or one.estimates.prod(axis=1).max() <= 1.8 + 1e-8


def test_a_fresh_seed_is_reported():
    fit = nlp.fit(MODEL, DATA, START)
    first = fit.bootstrap(seed=None)
    assert np.array_equal(first.estimates, fit.bootstrap(seed=first.seed).estimates)


def test_failed_refits_are_counted_and_left_out():
    fit = nlp.fit("y ~ a * exp(b * x)", DATA, {"a": 2, "b": 0.3})
    bootstrap = fit.bootstrap(200, solver="levmar[max_iterations=4]")
    assert 0 < bootstrap.failed == 200 - len(bootstrap.estimates) < 200
    assert f"{bootstrap.failed} of 200" in bootstrap.summary()
    hopeless = fit.bootstrap(20, solver="levmar[max_iterations=0]")
    assert hopeless.to_dict()["standard_errors"] == {"a": None, "b": None} and "20 failed" in hopeless.summary()


@pytest.mark.parametrize("loss", [None, "soft_l1(0.3)", "log(cosh(resid))"])
def test_no_error_for_what_the_data_cannot_determine(loss):
    bootstrap = nlp.fit("y ~ a + b * k * x", DATA, START | {"k": 1}, loss=loss).bootstrap()
    assert np.isnan(list(bootstrap.standard_errors.values())).tolist() == [False, True, True]
    assert "'b' and 'k'" in bootstrap.warnings[-1]


def test_a_parameter_of_the_loss_alone_is_determined():
    start = START | {"s": {"start": 1, "lower": 1e-3}}
    fit = nlp.fit(MODEL, DATA, start, loss="log(s) + (resid / s)^2 / 2")
    assert fit.parameters["s"] == approx(fit.residuals.std(), rel=1e-6)
    assert 0 < fit.bootstrap().standard_errors["s"] < 0.1


def test_a_python_solver_and_progress():
    @nlp.solver("plain-gauss-newton", needs="residuals")
    def plain(run):
        x = run.start
        run.finish(x - np.linalg.lstsq(run.jacobian(x), run.residuals(x))[0])

    seen = []
    found = nlp.fit(MODEL, DATA, START, solver=plain).bootstrap(12, progress=lambda *counts: seen.append(counts))
    assert found.estimates == approx(nlp.fit(MODEL, DATA, START).bootstrap(12).estimates)
    assert seen == [(done, 12) for done in range(1, 13)]


@pytest.mark.parametrize("arguments", [{"samples": 1}, {"samples": 10**12}, {"samples": 2.5}, {"seed": -1}])
def test_bad_arguments(arguments):
    with pytest.raises(nlp.ProblemError, match=next(iter(arguments))):
        nlp.fit(MODEL, DATA, START).bootstrap(**arguments)


def test_it_needs_a_solution():
    with pytest.raises(nlp.ProblemError, match="converged"):
        nlp.fit(MODEL, DATA, START, max_iterations=0).bootstrap()

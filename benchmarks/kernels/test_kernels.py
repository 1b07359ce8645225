"""The inner loops, for pytest-benchmark. Each checks its answer, so that a wrong kernel cannot look fast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nlp_framework as nlp


@pytest.mark.benchmark(group="tape")
@pytest.mark.parametrize("function", ["objective", "gradient"])
@pytest.mark.parametrize("rows", [1_000, 100_000])
def test_tape(benchmark, rows, function):
    t = np.linspace(0, 10, rows)
    model = "y ~ a * exp(-b * t) + c * exp(-(t - d)^2)"
    problem = nlp.Problem.from_dict({"parameters": dict.fromkeys("abcd", 1), "model": model, "data": {"t": t, "y": t}})
    decay, peak = np.exp(-t), np.exp(-((t - 1) ** 2))
    residuals, columns = decay + peak - t, np.array([decay, -t * decay, peak, 2 * (t - 1) * peak])
    evaluate = getattr(problem, function)
    evaluate(problem.start)  # compiles the tape
    wanted = residuals @ residuals if function == "objective" else 2 * columns @ residuals
    assert_allclose(benchmark(evaluate, problem.start), wanted)


@pytest.mark.benchmark(group="qr")
@pytest.mark.parametrize(("rows", "columns"), [(20_000, 8), (2_000, 36), (500, 200)])
def test_streaming_qr(benchmark, kernels, rows, columns):
    matrix = np.random.default_rng(0).normal(size=(rows, columns))
    factor = benchmark(kernels.streaming_qr, matrix)
    assert_allclose(factor.T @ factor, matrix.T @ matrix, atol=1e-8)


@pytest.mark.benchmark(group="qp")
@pytest.mark.parametrize("start", ["cold", "warm"])
@pytest.mark.parametrize("n", [20, 100])
def test_qp(benchmark, n, start):
    rng = np.random.default_rng(0)
    factor, gradient = np.linalg.qr(rng.normal(size=(2 * n, n)), mode="r"), n * rng.normal(size=n)
    rows = rng.normal(size=(n, n))
    program = factor, gradient, -1, 1, rows, -1, 1
    result = benchmark(nlp.solve_qp, *program, active=nlp.solve_qp(*program).active if start == "warm" else None)
    assert result.status == "solved"
    assert_allclose(
        gradient + factor.T @ factor @ result.x, result.multipliers @ np.vstack([np.eye(n), rows]), atol=1e-8
    )


@pytest.mark.benchmark(group="line search")
@pytest.mark.parametrize("method", range(1, 9))
def test_a_thousand_line_searches(benchmark, kernels, method):
    # The minimum is at 0.161, and beyond 0.259 the function is higher than at 0.
    assert 0.1 < benchmark(kernels.search_quartic, method, np.geomspace(0.1, 100, 1000)) < 0.259

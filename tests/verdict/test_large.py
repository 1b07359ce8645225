"""The verdict on large sparse problems. A solver claims a point whose worth is known in closed form."""

import numpy as np
import pytest

import nlp_framework as nlp
from benchmarks.verdicts import FAMILIES
from benchmarks.verdicts.runs import as_if_large, run

N = 3000
INDEX, ONES = np.arange(1.0, N + 1), np.ones(N)
NEAR_SINES = "sum((x[i] - sin(i))^2 for i in 1..n)"
STEPS = "sum((x[i+1] - x[i])^2 for i in 1..n-1)"


def problem(n=N, start=0, bounds=(-np.inf, np.inf), **content):
    x = {"size": "n", "start": start, "lower": bounds[0], "upper": bounds[1]}
    return nlp.Problem.from_dict({"constants": {"n": n}, "parameters": {"x": x}} | content)


def claim(problem, x):
    @nlp.solver("claimant", storage="sparse", handles={"bounds", "linear", "nonlinear"})
    def claimant(run):
        run.iterate(run.start)
        run.finish(x)

    return nlp.solve(problem, claimant)


def with_one(x, index, value):
    return np.where(index == INDEX, value, x)


LINE = INDEX / N + np.mean(np.sin(INDEX) - INDEX / N)
# The problem, a minimum, and a point that is none.
CASES = {
    "a maximum": ({"minimize": f"sum((x[i]^2 - 1)^2 for i in 1..n) + {STEPS}"}, ONES, 0 * ONES),
    "a maximum in a box": ({"minimize": "-sum(x[i]^2 for i in 1..n)", "bounds": (-1, 1)}, ONES, with_one(ONES, 7, 0)),
    "a saddle on a sphere": (
        {"minimize": "sum(i * x[i]^2 for i in 1..n)", "constraints": ["sum(x[i]^2 for i in 1..n) == 1"], "start": 1},
        with_one(0, 1, 1),
        with_one(0, 2, 1),
    ),
    "one inflection": (
        {"minimize": "2 + sum((x[i] - 1)^2 for i in 1..n if i != 777) + x[777]^3", "bounds": (-1, 2)},
        with_one(ONES, 777, -1),
        with_one(ONES, 777, 0),
    ),
    "one parameter on a plateau": (
        {"residuals": ["exp(-x[i]) - 0.5 for i in 1..n", "0.001"], "start": 1},
        np.log(2) * ONES,
        with_one(np.log(2), 777, 60),
    ),
    "dependent equalities": (
        {
            "minimize": NEAR_SINES,
            "constraints": ["x[i+1] - x[i] == 1 / n for i in 1..n-1", "x[i+2] - x[i] == 2 / n for i in 1..n-2"],
        },
        LINE,
        LINE + 8e-4,
    ),
    "a degenerate vertex": (
        {
            "minimize": "2 + (sum(x[i] for i in 1..n-2) - 3 * x[n-1] + 2 * x[n]) / 10",
            "constraints": ["x[i] <= x[i+1] for i in 1..n-1", "x[i] <= x[i+2] for i in 1..n-2"],
            "bounds": (0, 1),
            "start": 1,
        },
        1.0 * (INDEX > N - 2),
        0 * ONES,
    ),
    "bounds without multipliers": (
        {"minimize": f"1 + sum(x[i]^2 for i in 1..n) + {STEPS}", "bounds": (0, np.inf), "start": 1},
        0 * ONES,
        np.sqrt(1e-6 / N) * ONES,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_only_the_minimum_passes(name):
    content, minimum, other = CASES[name]
    posed = problem(**content)
    assert (claim(posed, minimum).status, claim(posed, other).status) == ("converged", "stalled")


def test_a_plateau_of_30000_parameters_is_refused():
    posed = problem(30_000, 25, residuals=["tanh(x[i]) - 0.5 for i in 1..n", "x[i+1] - x[i] for i in 1..n-1"])
    result = claim(posed, posed.start)
    assert result.status == "stalled" and "plateau" in result.message


def test_the_decrease_that_is_left_is_measured():
    """On sum(x) = 0 a move of d along (1, -1, 0, ...) costs 2 d^2, and the minimum is n."""
    posed = problem(start=3, minimize="sum((x[i] - 1)^2 for i in 1..n)", constraints=["sum(x) == 0"])
    result = claim(posed, with_one(with_one(0, 1, 0.1), 2, -0.1))
    assert result.status == "stalled" and result.optimality == pytest.approx(np.sqrt(0.02 / N), rel=1e-3)


def test_rows_that_nearly_depend_on_each_other():
    """The convex function nearest to a concave one is the line of least squares, and every row is active."""
    posed = problem(
        minimize="sum((x[i] + (i / n)^2)^2 for i in 1..n)", constraints=["x[i-1] + x[i+1] >= 2 * x[i] for i in 2..n-1"]
    )
    result = claim(posed, np.polyval(np.polyfit(INDEX / N, -((INDEX / N) ** 2), 1), INDEX / N))
    assert result.success and len(result.active) == N - 2


def test_a_power_of_abs_is_no_kink():
    posed = problem(minimize="1 + sum(abs(x[i] - sin(i))^(7/3) + abs(x[i] - sin(i))^2 for i in 1..n)")
    result = claim(posed, np.sin(INDEX))
    assert result.success and not posed.shape.kinked and result.check_evaluations.function < 100
    assert problem(minimize="sum(abs(x[i])^3 + abs(x[i]) for i in 1..n)").shape.kinked


@pytest.mark.parametrize("family", FAMILIES)
def test_the_sparse_check_has_no_wrong_verdict_on_the_generated_families(family):
    with as_if_large(), np.errstate(all="ignore"):
        runs = [judged for seed in range(6) for judged in run((family, seed), ["auto", "interior-point"])]
    assert [str(judged) for judged in runs if judged.outcome == "wrong"] == []
    assert sum(judged.outcome == "solved" for judged in runs if judged.solver == "auto") >= 3


def test_multipliers_that_underflow_do_no_harm():
    """The slack rows pass on a little of the bound's multiplier, less at each row, down to nothing."""
    content = {"minimize": "2 + x[1] + sum((x[i] - 1)^2 for i in 2..n)", "bounds": (-1, 2)}
    posed = problem(constraints=["x[i] + x[i+1] <= 9 for i in 1..n-1"], **content)
    assert claim(posed, with_one(ONES, 1, -1)).status == "converged"


@pytest.mark.parametrize("seed", [70570, 70622, 70803])
def test_a_projection_that_runs_off_hides_no_contradiction(seed):
    with as_if_large():
        assert [judged.status for judged in run(("linear-infeasible", seed), ["interior-point"])] == ["infeasible"]

"""The benchmark of the sparse catalog: Ipopt gets the same problems, and a failure of ours shows."""

import math

import numpy as np
import pytest
import yaml
from nlp_problems.sparse import FOLDER, Instance

import nlp_framework as nlp
from benchmarks.speed import banded, sparse
from benchmarks.speed.outcome import Outcome

ca = pytest.importorskip("casadi", reason="needs the 'peers' extra")

from benchmarks.speed.casadi_model import translate  # noqa: E402
from benchmarks.speed.ipopt import Ipopt  # noqa: E402

# What the language has and the catalog does not use.
ODDS = {
    "constants": {"n": 4, "A": [[1, 2], [3, "n"]], "floor": [-1, -2, -3]},
    "parameters": {"a": 2, "b": [1, 2], "x": {"size": 3, "start": "i / 4", "lower": "floor"}},
    "define": {"w[0]": "a", "w[k]": "x[k]^2 for k in 1..3", "both": "a * b[1]"},
    "maximize": "both + sum(A[j, k] * b[j] * w[k - j + 1] for j in 1..2 for k in j..2) + where(a > 1, atan2(a, 2), a)",
    "constraints": {
        "ranged": "5 >= 3 - 2 * a >= -7",
        "turned": "1 <= max(b[1], x[k], 0.3) * w[k] for k in 1..3 if not k == 2 or k > 5",
        "sides": "sum(x) + sum(b[j] for j in 2..1) >= ln(a)",
    },
}


def slacks(values, lower, upper):
    """In an order that does not depend on how the rows were sorted."""
    return np.sort(np.r_[values - lower, upper - values])


def check_translation(content, **constants):
    problem, model = nlp.Problem.from_dict(content, **constants), translate(content, **constants)
    np.testing.assert_allclose([model.limits["lbx"], model.limits["ubx"]], [problem.lower, problem.upper], atol=1e-14)
    np.testing.assert_allclose(model.limits["x0"], np.clip(problem.start, problem.lower, problem.upper), atol=1e-13)
    x = model.limits["x0"] + np.random.default_rng(0).uniform(0, 0.01, problem.n) * (problem.lower < problem.upper)
    objective, rows = ca.Function("values", [model.x], [model.objective, model.constraints])(x)
    assert model.sign * float(objective) == pytest.approx(problem.objective(x), rel=1e-10)
    np.testing.assert_allclose(
        slacks(rows.full().ravel(), model.limits["lbg"], model.limits["ubg"]),
        slacks(problem.constraints(x), problem.constraint_lower, problem.constraint_upper),
        atol=1e-10,
    )


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.yaml")), ids=lambda file: file.stem)
def test_the_translation_to_casadi_is_the_same_problem(file):
    check_translation(yaml.safe_load(file.read_text(encoding="utf-8")), n=7)


def test_the_translation_of_the_rest_of_the_language():
    check_translation(ODDS)


@pytest.mark.parametrize("index", [0, 4])
def test_an_index_out_of_range_does_not_wrap_round(index):
    with pytest.raises(IndexError, match="'x'"):
        translate(ODDS | {"maximize": f"x[{index}]"})


def test_stored_derivatives_go_by_the_mathematics_and_the_size(tmp_path):
    file, text = tmp_path / "bowl.yaml", "constants: {n: 1}\nparameters: {x: 0}\nminimize: (x - 1)^2 + n"
    for written, n, minimum, stored in [
        (text, 1, 1, 1),
        (f"description: A bowl\n{text}", 1, 1, 1),
        (text, 2, 2, 2),
        (f"{text} + 3", 2, 5, 3),
    ]:
        file.write_text(written)
        ipopt = Ipopt(file, n, tmp_path / "cache")
        assert ipopt.solve(ipopt.solver()).objective == pytest.approx(minimum)
        assert len(list((tmp_path / "cache").iterdir())) == stored


@pytest.mark.parametrize(
    ("success", "error", "solved"),
    [
        (True, 9e-7, True),
        (True, 2e-6, False),
        (True, -2e-6, False),
        (True, -1, True),
        (False, 0, False),
        (True, math.nan, False),
    ],
)
def test_what_counts_as_solved(success, error, solved):
    outcome = Outcome(success, "status", error, 1, 1.0)
    assert outcome.solved == solved != outcome.verdict.startswith("FAILED")


def test_a_failure_does_not_drop_out_of_the_mean():
    def comparison(name, error, seconds):
        peer = Outcome(True, "monotone", 0, 1, 8.0)
        return sparse.Comparison(Instance(name, 1, 300, 0), Outcome(True, "converged", error, 1, seconds), 0, peer)

    solved = [comparison("quick", 0, 1.0), comparison("slow", 0, 4.0)]
    assert [row.theirs / row.ours for row in sparse.summary(300, solved)] == pytest.approx([4, 2])
    mean, least = sparse.summary(300, [*solved, comparison("wrong", 1e-3, 0.1)])
    assert mean.theirs / mean.ours == least.theirs / least.ours == 0
    assert "FAILED: wrong" in mean.note and least.note == "wrong"


def test_a_comparison_runs_both_sides(tmp_path):
    (instance,) = sparse.of_size(300, ["torsion"])
    comparison = sparse.compare(instance, cache=tmp_path)
    assert comparison.ours.solved and comparison.theirs.success and abs(comparison.theirs.error) < 1e-5
    refused = sparse.compare(instance, "levmar", peer=False)
    assert "FAILED (UnsupportedProblem" in sparse.line(refused)


def test_a_fresh_process_reports_its_solve_and_its_memory(monkeypatch, request):
    monkeypatch.chdir(request.config.rootpath)
    cost = banded.in_a_fresh_process(banded.PROBLEMS[1], 50, "auto")
    assert cost.outcome.solved and 0.01 < cost.gigabytes < 1

"""Files that the first release read and wrote still open. tests/harness/format-1 has a store and a suite."""

import json
from pathlib import Path

import numpy as np
import pytest
from harness.harness_kit import command
from scipy.optimize import curve_fit

import nlp_framework as nlp

SAVED = Path(__file__).with_name("format-1")


def saved(name):
    return json.loads((SAVED / name).read_text())


@pytest.mark.parametrize(
    ("name", "solution"),
    [("program", [1 / 3, 2 / 3, 2 / 3]), ("residuals", [1, 1]), ("robust", [8 / 3])],  # 3 * level - 6 = 2
)
def test_a_problem_file_means_what_it_meant(name, solution):
    result = nlp.solve(SAVED / f"{name}.yaml")
    assert result.success and result.x == pytest.approx(solution, rel=1e-7)


def test_a_regression_means_what_it_meant():
    t, y, sd = np.loadtxt(SAVED / "decay.csv", delimiter=",", skiprows=1).T
    expected = curve_fit(lambda t, a, b: a * np.exp(-b * t), t, y, [2, 0.5], sd, xtol=1e-14, ftol=1e-14)[0]
    problem = nlp.load(SAVED / "regression.yaml")
    assert [start.tolist() for start in problem.starts] == [[1, 0.1, 0], [3, 1, 0]]
    assert nlp.solve(problem).x == pytest.approx([*expected, 0], rel=1e-7)


@pytest.mark.parametrize(("name", "problem"), [("result.json", "program.yaml"), ("fit.json", "regression.yaml")])
def test_a_saved_result_opens_and_a_solve_carries_on_from_it(capfd, name, problem):
    content = saved(name)
    result = nlp.Result.from_dict(content)
    assert content["format"] == 1 and result.status is nlp.Status.CONVERGED
    assert result.parameters == content["parameters"] and result.x.tolist() == content["x"]
    assert result.evaluations.function == content["evaluations"]["function"] and result.history == content["history"]
    code, output, _ = command(capfd, "solve", SAVED / problem, "--start-from", SAVED / name, "--json")
    assert code == 0 and json.loads(output)["history"][0]["objective"] == pytest.approx(content["objective"])


def test_a_result_from_a_newer_version_is_refused(capfd, tmp_path):
    newer = saved("result.json") | {"format": 1000}
    with pytest.raises(nlp.ProblemError, match="format 1000, from a newer"):
        nlp.Result.from_dict(newer)
    (tmp_path / "newer.json").write_text(json.dumps(newer))
    code, output, errors = command(capfd, "solve", SAVED / "program.yaml", "--start-from", tmp_path / "newer.json")
    assert (code, output) == (2, "") and "newer.json has format 1000, from a newer" in errors

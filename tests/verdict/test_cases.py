"""Small problems on which a verdict from a model alone goes wrong. The first comment of each says what must happen."""

import runpy
from pathlib import Path

import pytest
from pytest import approx

import nlp_framework as nlp

CASES = Path(__file__).with_name("cases")
BUILT_IN = [solver for solver in nlp.solvers() if solver.function.__module__.startswith("nlp_solvers")]
files = pytest.mark.parametrize("path", sorted(CASES.glob("*.yaml")), ids=lambda path: path.stem)


@files
def test_auto_does_what_the_file_says(path):
    problem = nlp.load(path)
    result, reference = nlp.solve(problem), problem.reference
    if reference.status:
        assert result.status == reference.status
        return
    assert result.objective == approx(reference.objective, rel=1e-8, abs=0 if reference.objective else 1e-20)
    assert result.status == "converged" or (path.stem == "floor-called-unbounded" and result.status != "unbounded")
    assert {name: result.parameters[name] for name in reference.parameters} == approx(reference.parameters, rel=1e-6)


@files
def test_no_solver_gets_a_wrong_verdict(path):
    problem = nlp.load(path)
    for solver in (solver for solver in BUILT_IN if not solver.objection(problem)):
        try:
            result = nlp.solve(problem, solver, max_iterations=300)
        except nlp.ProblemError:
            assert path.stem == "equilibrium-from-feed"  # only auto moves a start off its bounds
            continue
        if result.success and "model" not in problem.to_dict():  # a broken stick has other local minima
            assert result.objective == approx(problem.reference.objective, rel=1e-6, abs=1e-15), solver.name
        if result.status in ("infeasible", "unbounded"):
            assert result.status == problem.reference.status, solver.name


@pytest.mark.parametrize("path", sorted(CASES.glob("*.py")), ids=lambda path: path.stem)
def test_the_script_holds(path):
    assert "result" in runpy.run_path(str(path))  # each has its own assertions

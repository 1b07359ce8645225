"""The headline figures: NIST's certified values, and how many of the mgh and hs catalogs each solver solves."""

from math import nan
from pathlib import Path
from statistics import geometric_mean

import pytest
from solver_kit import catalog, reaches_reference

import nlp_framework as nlp

NIST = Path(__file__).parents[3] / "shared" / "nist"


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's StRD files are not in ../shared/nist")
def test_auto_reaches_eight_certified_digits_on_all_54_nist_runs():
    runs = [(problem, start) for problem in map(nlp.load, sorted(NIST.glob("*.dat"))) for start in problem.starts]
    assert len(runs) == 54
    for problem, start in runs:
        result = nlp.solve(problem, start=start)
        assert result.success, problem.name
        assert result.parameters == pytest.approx(problem.reference.parameters, rel=1e-8, abs=0), problem.name


@pytest.mark.parametrize(
    ("solver", "least"), [("auto", 35), ("levmar", 35), ("trust-region", 35), ("quasi-newton", 32), ("dogleg", 32)]
)
def test_mgh_from_the_standard_starts(solver, least):
    missed = []
    for problem in (problems := catalog("mgh")):
        objective, reference = nlp.solve(problem, solver).objective, problem.reference
        if objective not in [
            pytest.approx(f, rel=1e-6, abs=1e-14) for f in (reference.objective, *reference.local_minima)
        ]:
            missed.append(problem.name)
    assert len(problems) == 35 and len(problems) - len(missed) >= least, missed


@pytest.mark.parametrize(
    ("solver", "misses", "evaluations"), [("auto", 4, 12), ("sqp", 8, 16), ("sqp-watchdog", 12, None)]
)
def test_hock_schittkowski(solver, misses, evaluations):
    """The targets are 104, 100 and 96 of 108: the catalog but for HS70, whose Hessian is wrong in CUTEst.

    They were set against the book's solutions, which for three problems are not the best known minima.
    """
    runs = [(problem, nlp.solve(problem, solver)) for problem in catalog("hs") if problem.name != "hs70"]
    book = {"hs20": 40.1987298108, "hs47": 0, "hs55": 20 / 3}
    missed = [
        problem.name
        for problem, result in runs
        if not reaches_reference(problem, result)
        and result.objective != pytest.approx(book.get(problem.name, nan), rel=1e-6, abs=1e-6)
    ]
    assert len(runs) == 108 and len(missed) <= misses, missed
    assert [problem.name for problem, result in runs if result.success and result.violation > 1e-6] == []
    if evaluations:
        counts = [result.evaluations.function for problem, result in runs if problem.name not in missed]
        assert geometric_mean(counts) <= evaluations

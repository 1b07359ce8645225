"""A sample of benchmarks/verdicts: no solver has a wrong verdict, and auto solves nearly all."""

import numpy as np
import pytest

import nlp_framework as nlp
from benchmarks.verdicts import FAMILIES, draw, judge
from benchmarks.verdicts.runs import built_in, run

SEEDS = range(24)
# These have kinks in callables, and the points of cones, where the check refuses a minimum: see docs/results.md.
BEYOND_THE_CHECK = {"simulations": 2, "geometry": 2}


@pytest.mark.parametrize("family", FAMILIES)
def test_no_verdict_is_wrong(family):
    with np.errstate(all="ignore"):
        runs = [judged for seed in SEEDS for judged in run((family, seed), built_in())]
    assert [str(judged) for judged in runs if judged.outcome == "wrong"] == []
    unsolved = [str(judged) for judged in runs if judged.solver == "auto" and judged.outcome != "solved"]
    assert len(unsolved) <= BEYOND_THE_CHECK.get(family, 1), unsolved


def test_a_lower_point_that_the_test_of_a_scale_has_seen_counts():
    assert [judged.status for judged in run(("simulations", 70633), ["newton"])] == ["stalled"]


def test_the_judge_can_tell():
    case = draw("quadratics", 0)
    result = nlp.solve(case.problem)
    assert judge(case, result, "auto") == "solved"
    saved = result.to_dict()
    assert judge(case, nlp.Result.from_dict(saved | {"x": case.problem.start.tolist()}), "sqp") == "wrong"
    assert judge(case, nlp.Result.from_dict(saved | {"status": "unbounded", "success": False}), "sqp") == "wrong"


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param("trajectories", 10052, id="a slope that is tiny by chance gives no scale"),
        pytest.param("trajectories", 10257, id="the violation is searched along the parameters that matter"),
        pytest.param("monomial-from-0", 10218, id="the rim of a well is followed"),
        pytest.param("monomial-from-0", 10645, id="a bent path counts the decades that it took"),
        pytest.param("allocations", 10966, id="a path that the constraints hold back is not outward"),
        pytest.param("smooth-fits", 10420, id="a drift onto flat ground is doubted"),
        pytest.param("noisy-bowls", 10965, id="noise a little above its estimate ends no climb"),
        pytest.param("designs", 20843, id="the slope at a pole excuses no violation"),
        pytest.param("unbounded", 20151, id="a limit that is wholly missed is not met"),
        pytest.param("linear-infeasible", 20585, id="rounding far out hides no contradiction"),
        pytest.param("monomial-from-1", 20830, id="a limit that is merely near is left too"),
        pytest.param("unbounded", 30018, id="the rounding at a pole excuses nothing"),
        pytest.param("unbounded", 30160, id="an infinite ridge is not quartered for ever"),
        pytest.param("monomial-from-1", 40171, id="a slight decrease on flat ground is followed"),
        pytest.param("smooth-fits", 40471, id="a run that moved an inert parameter did not begin at the answer"),
        pytest.param("monomial-from-1", 50655, id="restoring does not undo an edge"),
        pytest.param("monomial-from-1", 52291, id="flat ground is searched back toward the start"),
        pytest.param("small-beside-large", 60337, id="a huge first objective gives no huge scale"),
        pytest.param("linear-infeasible", 70306, id="a large limit does not excuse swollen terms"),
        pytest.param("linear-infeasible", 71421, id="nor does a small unit"),
    ],
)
def test_rules_that_few_problems_need(family, seed):
    with np.errstate(all="ignore"):
        assert [str(judged) for judged in run((family, seed), built_in()) if judged.outcome == "wrong"] == []

from pathlib import Path

import numpy as np
import pytest
from harness.harness_kit import DECAY

import nlp_framework as nlp
from nlp_framework.harness.judging import digits

NIST = Path(__file__).parents[3] / "shared" / "nist"
EVERYTHING = {"bounds", "linear", "nonlinear"}


def walker(*points, name="walker", claim=True):
    """Records the start and these points, and ends at the last."""

    @nlp.solver(name, handles=EVERYTHING)
    def walk(run):
        for x in (run.start, *points):
            run.record(np.atleast_1d(x))
        run.finish(np.atleast_1d(x), converged=claim)

    return walk


def outcomes(problem, *solvers, **settings):
    return [record["outcome"] for record in nlp.benchmark(problem, solvers, **settings)]


@pytest.mark.parametrize(
    ("found", "reference", "expected"),
    [
        ({"a": 1.001, "b": 200.002}, {"a": 1, "b": 200}, 3),
        ({"a": 1e-7}, {"a": 0}, 7),
        ({"a": 2.0}, {"a": 2.0}, 15),
        ({"a": -50.0}, {"a": 2.0}, 0),
        ({"a": None}, {"a": 2.0}, 0),
        ({"a": 1.0}, {}, None),
        ({}, {"a": 1.0}, None),
    ],
)
def test_digits(found, reference, expected):
    assert digits(found, reference) == pytest.approx(expected)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_the_cost_of_each_tolerance_is_that_of_the_first_point_within_it(sense):
    sign = 1 if sense == "minimize" else -1
    problem = {"parameters": {"x": 3}, sense: f"{sign} * (x^2 + 1)", "reference": {"objective": sign}}
    # The excess is x^2: 9, 0.0025, 4, 2.5e-7, 2.5e-7 again and again.
    (record,) = nlp.benchmark(problem, walker(0.05, 2, 5e-4, -5e-4, claim=False))
    costs = {key: cost and (cost["iterations"], cost["function"]) for key, cost in record["reached"].items()}
    assert costs == {"1e-02": (1, 2), "1e-04": (3, 4), "1e-06": (3, 4), "1e-08": None}
    assert record["solved"] and record["iterations"] == 4 and record["start_objective"] == 10 * sign
    assert outcomes(problem, walker(5e-4, claim=False), tolerance=1e-7) == ["not solved"]


def test_each_kind_of_failure_is_told_apart():
    # Minima at -1 and 1, of which the tilt makes the first the lower.
    problem = {
        "parameters": {"x": 2},
        "minimize": "(x^2 - 1)^2 + x^3 / -12 + x / 4",
        "reference": {"objective": -1 / 6},
    }
    solvers = [walker(-1.0, name="a"), walker(1.0, name="b"), walker(0.5, name="c"), walker(0.5, name="d", claim=False)]
    expected = ["solved", "another local minimum", "claimed success falsely", "not solved"]
    assert outcomes(problem, *solvers) == expected
    assert outcomes(problem | {"reference": None}, *solvers) == expected
    assert outcomes(problem | {"reference": {"parameters": {"x": -1}}}, *solvers[1:]) == expected[1:]
    assert outcomes(problem | {"reference": {"objective": 1 / 6}}, *solvers[:2]) == ["solved", "solved"]
    assert outcomes(problem | {"reference": {"objective": -0.1667}}, solvers[0]) == ["inaccurate"]


def test_a_listed_local_minimum_is_recognised_without_the_optimality_check():
    problem = {"parameters": {"x": 2}, "minimize": "x^2", "reference": {"objective": 0, "local_minima": [1]}}
    assert outcomes(problem, walker(1.0, claim=False)) == ["another local minimum"]


def test_a_stop_rule_that_fires_too_early_is_a_false_claim():
    assert outcomes("mgh/rosenbrock", "quasi-newton[fconv=0.5]", starts=1) == ["claimed success falsely"]


def test_being_the_only_run_does_not_make_a_liar_or_an_idler_the_best():
    assert outcomes(DECAY, walker([1.5, 0.5])) == ["claimed success falsely"]
    (record,) = nlp.benchmark(DECAY, "levmar[max_iterations=0]")
    assert record["outcome"] == "not solved" and not any(record["reached"].values())


@pytest.mark.parametrize("unit", [1e-13, 1e-4, 1, 1e9])
@pytest.mark.parametrize("exact", [False, True])
def test_the_verdicts_on_a_fit_do_not_depend_on_its_units(unit, exact):
    y = 2 * np.exp(-0.7 * np.arange(5)) if exact else np.array(DECAY["data"]["y"])
    problem = DECAY | {"parameters": {"a": unit, "b": 0.5}, "data": DECAY["data"] | {"y": unit * y}}
    problem["reference"] = {"objective": 0, "parameters": {"a": 2 * unit, "b": 0.7}} if exact else None
    solvers = "levmar", "hartley", "levmar[max_iterations=0]", "levmar[max_iterations=1]"
    assert outcomes(problem, *solvers) == ["solved", "solved", "not solved", "not solved"]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e6])
def test_the_verdicts_on_a_program_do_not_depend_on_its_units(unit):
    problem = {
        "parameters": {"x": 3},
        "minimize": f"{unit} * x^2",
        "constraints": [f"{unit} * x^3 >= {unit}"],
        "reference": {"objective": unit},
    }
    solvers = [walker(x, name=f"to {x}", claim=False) for x in (1.0, 1.01, 0.99)]
    assert outcomes(problem, *solvers) == ["solved", "not solved", "not solved"]


@pytest.mark.parametrize("unit", [1e-12, 1])
def test_a_start_that_has_the_targets_value_by_chance_does_not_set_the_scale(unit):
    problem = {"parameters": {"x": 2, "u": 0}, "minimize": f"{unit} * u", "constraints": ["u >= x^2"]}
    solvers = [walker([0, u], name=f"to {u}", claim=False) for u in (-1e-11, 1e-9, 1e-4)]
    assert outcomes(problem, "sqp", *solvers) == ["solved", "solved", "solved", "not solved"]


def test_infeasible_and_unbounded_are_answers():
    infeasible = {"parameters": {"x": 0}, "minimize": "x^2", "constraints": ["x^2 <= -1"]}
    unbounded = {"parameters": {"x": 0}, "minimize": "x"}
    expected = ["solved", "claimed success falsely"]
    assert outcomes(infeasible | {"reference": {"status": "infeasible"}}, "auto", walker()) == expected
    assert outcomes(unbounded | {"reference": {"status": "unbounded"}}, "auto", walker()) == expected
    assert outcomes(unbounded, "auto", walker()) == expected
    assert outcomes(infeasible, "auto") == ["not solved"]


@pytest.mark.parametrize("constraint", ["a^2 + b^2 <= 1", "a + b <= 1"])
def test_a_solver_gets_no_credit_for_what_only_the_check_found(constraint):
    problem = {"parameters": {"a": 3, "b": 3}, "minimize": "a + b", "constraints": [constraint, "a + b >= 3"]}
    solvers = "sqp", walker(name="idle", claim=False), walker(name="liar")
    expected = ["solved", "not solved", "claimed success falsely"]
    assert outcomes(problem | {"reference": {"status": "infeasible"}}, *solvers) == expected


def test_hock_schittkowski_is_judged_by_the_usual_rule():
    """Violation at most 1e-6, and the objective within 1e-6, relative above 1."""
    study = nlp.benchmark("hs", ["sqp", "sqp[max_iterations=5]"])
    for info in study.problems.values():
        assert (info.scale, info.allowed_violation) == (max(1, abs(info.reference.objective)), 1e-6), info.name
    records = list(study.scan())
    for record in records:
        best = study.problems[record["problem"]].reference.objective
        usual = record["violation"] <= 1e-6 and record["objective"] - best <= 1e-6 * max(1, abs(best))
        assert record["solved"] == usual, record["problem"]
    assert {record["solved"] for record in records} == {True, False}


@pytest.mark.skipif(not NIST.is_dir(), reason="NIST's data sets are not beside the project")
def test_nist_gives_two_records_a_set_and_no_start_counts_as_solved():
    records = list(nlp.benchmark(NIST, ["auto", "levmar[max_iterations=0]"]).scan())
    assert [record["solved"] for record in records] == [True, False] * 54
    assert all(record["digits"] >= 8 for record in records[::2])


def test_a_refused_stop_has_one_label_whoever_makes_it():
    records = nlp.benchmark("mgh/box-3d", ["levmar", "scipy-lm"], starts=2).records
    assert records[0]["objective"] == pytest.approx(records[1]["objective"], rel=1e-6)
    assert [record["stop"] for record in records] == ["precision", "finished"]
    assert [record["outcome"] for record in records] == ["claimed success falsely"] * 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("least", [0, 5])
def test_a_loose_stop_near_the_minimum_is_inaccurate(unit, least):
    problem = {"parameters": {"x": 2}, "residuals": [f"{unit} * (x - 1)", f"{unit} * {least}"]}
    problem["reference"] = {"objective": (unit * least) ** 2, "parameters": {"x": 1}}
    solvers = walker(1.009, name="near"), walker(1.5, name="far"), walker(1.009, name="modest", claim=False)
    assert outcomes(problem, *solvers) == ["inaccurate", "claimed success falsely", "not solved"]


def test_nearness_needs_no_reference_parameters_and_allows_a_little_violation():
    problem = {"parameters": {"x": 3}, "minimize": "x^2", "constraints": ["x^3 >= 1"], "reference": {"objective": 1}}
    solvers = [walker(x, name=f"to {x}") for x in (1.0004, 0.9999, 1.01, 0.99)]
    assert outcomes(problem, *solvers) == ["inaccurate"] * 2 + ["claimed success falsely"] * 2

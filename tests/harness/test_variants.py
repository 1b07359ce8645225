"""Variants, replicates, and Moré and Wild's rule."""

import json
import random

import numpy as np
import pytest
import sparse_kit
from harness.harness_kit import DECAY, timeless
from numpy.testing import assert_allclose
from scipy.sparse import diags_array

import nlp_framework as nlp
from nlp_framework.core.python_run import open_run
from nlp_framework.harness.variant_problem import VariantProblem
from nlp_framework.harness.variants import Variant

EVERYTHING = {"bounds", "linear", "nonlinear"}
BOWL = {
    "name": "bowl",
    "parameters": {"a": 3, "b": -1},
    "minimize": "(a - 1)^2 + (b - 2)^2 + 7",  # 20 at the start
    "reference": {"objective": 7},
}


def probing(look, name="probe"):
    """What `look` returns comes back in the history."""

    @nlp.solver(name, handles=EVERYTHING)
    def probe(run):
        seen = look(run)
        run.record(run.start, seen=seen)
        run.finish(run.start, converged=False)

    return probe


def seen(look, variant, problem=BOWL, **settings):
    records = nlp.benchmark(problem, probing(look), variants=[variant], **settings).records
    return [np.array(record["history"][0]["seen"], dtype=float) for record in records]


@nlp.solver("random-search")
def random_search(run):
    generator, x = np.random.default_rng(run.seed), run.start
    best = run.objective(x)
    for _ in range(run.max_evaluations - 1):
        trial = x + generator.normal(size=run.n) / 3
        if (value := run.objective(trial)) < best:
            x, best = trial, value
    run.finish(x, converged=False)


@pytest.mark.parametrize(("variant", "deviation"), [({"noise": 0.01}, 0.2), ({"absolute_noise": 0.5}, 0.5)])
def test_noise_is_normal_and_drawn_afresh_at_one_point(variant, deviation):
    probe = probing(lambda run: [run.objective(run.start) for _ in range(4000)])
    (record,) = nlp.benchmark(BOWL, probe, variants=[variant])
    errors = (np.array(record["history"][0]["seen"]) - 20) / deviation
    assert record["evaluations"]["function"] == len(set(errors)) == 4000
    assert_allclose([errors.mean(), errors.std(), np.mean(abs(errors) < 1)], [0, 1, 0.6827], atol=0.05)
    assert record["objective"] == record["start_objective"] == 20 != record["history"][0]["objective"]


def test_no_point_is_remembered_but_one_evaluation_answers_different_questions():
    def look(run):
        a, b = run.start, run.start + 1
        values = [run.objective(x) for x in (a, b, a, b, a)]
        run.constraints(a)
        return values

    (record,) = nlp.benchmark(BOWL | {"constraints": ["a * b <= 9"]}, probing(look), variants={"noise": 0.1})
    assert len(set(record["history"][0]["seen"])) == record["evaluations"]["function"] == 5


def test_each_residual_has_noise_of_its_own():
    (values,) = seen(lambda run: [run.residuals(run.start) for _ in range(2000)], "noise=0.01", "meyer/rosenbrock")
    errors = values / nlp.load("meyer/rosenbrock").residuals([-1.2, 1]) - 1
    assert_allclose(np.cov(100 * errors.T), np.eye(2), atol=0.1)


@pytest.mark.parametrize("variant", [{"noise": 1e-3}, {"digits": 4}])
def test_an_inexact_function_has_no_exact_derivatives(variant):
    (slopes,) = seen(lambda run: [*run.gradient(run.start), run.has_hessian], variant)
    assert np.abs(slopes[:2] - [4, -6]).min() > 1 and not slopes[2]


def test_values_are_rounded_to_so_many_digits():
    (values,) = seen(lambda run: [run.objective([np.pi, 2]), run.objective([1e6 * np.pi, 2])], {"digits": 3})
    assert values.tolist() == [11.6, 9.87e12]


def test_a_share_of_the_points_is_always_undefined_and_the_start_never():
    def look(run):
        return [[run.objective([k, 0]) for k in range(2000)] for _ in range(2)]

    first, second = seen(look, {"undefined": 0.05}, replicates=2)
    assert np.array_equal(first[0], first[1], equal_nan=True) and 70 < np.isnan(first[0]).sum() < 130
    assert not np.array_equal(np.isnan(first), np.isnan(second))
    assert seen(lambda run: run.objective(run.start), {"undefined": 0.999}, replicates=5) == [20] * 5


def test_units_change_by_up_to_the_factor():
    problem = {"parameters": {"x": {"size": 200, "start": 1}}, "minimize": "sum(x[i]^2 for i in 1..200)"}
    exponents = np.log10(seen(lambda run: run.start, {"rescale": 1e6}, problem)[0])
    assert -6 <= exponents.min() < -5 and 5 < exponents.max() <= 6


def test_a_rotation_keeps_lengths_and_mixes_the_parameters():
    problem = {"parameters": {"a": 3, "b": 4}, "minimize": "a^2 + 9 * b^2"}
    (hessian,) = seen(lambda run: [*run.hessian(run.start), run.start], "rotate", problem)
    assert_allclose([*np.linalg.eigvalsh(hessian[:2]), np.linalg.norm(hessian[2])], [2, 18, 5])
    assert abs(hessian[0, 1]) > 0.01


@pytest.mark.parametrize("variant", [Variant(rescale=10), Variant(rotate=True), Variant(rescale=10, rotate=True)])
@pytest.mark.parametrize("name", ["hs/71", "hs/73", "mgh/wood"])
def test_other_coordinates_have_the_right_derivatives(variant, name):
    problem = nlp.load(name)
    report = nlp.check_derivatives(VariantProblem(problem, variant, problem.start, 1).seen)
    assert report and report.checked and not report.skipped, report


@pytest.mark.parametrize("variant", ["rescale=1e3", "rotate", "rescale=10, rotate", "undefined=0.02"])
def test_a_record_is_in_the_true_problems_terms(variant):
    peak = {
        "name": "peak",
        "parameters": {"a": {"start": 5, "lower": 0, "upper": 1}, "b": {"start": 2, "fixed": True}, "c": 1},
        "maximize": "a * b - (c - 3)^2",
        "reference": {"objective": 2, "parameters": {"a": 1, "b": 2, "c": 3}},
    }
    plain, varied = (nlp.benchmark(["hs/71", peak, DECAY], "auto", variants=[v]).records for v in ("plain", variant))
    for expected, record in zip(plain, varied, strict=True):
        assert record["solved"] and record["success"] and record["active"] == expected["active"]
        assert_allclose(record["x"], expected["x"], rtol=1e-6)
        assert record["multipliers"] == pytest.approx(expected["multipliers"], rel=1e-5, abs=1e-7)
        assert record["reached"]["1e-06"]["function"] <= record["evaluations"]["function"]
        assert record["history"][-1]["objective"] == pytest.approx(expected["objective"])


def test_the_judge_and_the_costs_see_the_true_function():
    @nlp.solver("walks")
    def walks(run):
        for x in ([3, -1], [1.5, 2], [1.01, 2], [1, 2], [2, 2]):  # above the minimum by 13, 0.25, 1e-4, 0 and 1
            run.objective(x)
        run.finish([1, 2] if run.seed % 2 else [2, 2])

    records = nlp.benchmark(BOWL, walks, variants={"absolute_noise": 0.05}, replicates=8).records
    ends = {(record["objective"], record["status"], record["outcome"]) for record in records}
    assert ends == {(7, "converged", "solved"), (8, "stalled", "claimed success falsely")}
    assert {tuple(cost["function"] for cost in record["reached"].values()) for record in records} == {(3, 3, 4, 4)}
    hidden = nlp.benchmark(BOWL, walks, variants={"absolute_noise": 1}, replicates=8)
    assert {record["outcome"] for record in hidden} == {"solved", "inaccurate"}


def test_streams_follow_the_problem_the_start_and_the_replicate_whatever_the_jobs():
    def look(run):
        return [run.seed, run.objective(run.start), np.random.rand(), random.random()]

    problems, solvers = [BOWL, BOWL | {"name": "other", "starts": [{"a": 3}]}], [probing(look), probing(look, "twin")]
    settings = {"variants": {"noise": 0.1}, "replicates": 3}
    records = nlp.benchmark(problems, solvers, **settings).records
    draws = np.array([record["history"][0]["seen"] for record in records])
    assert [record["seed"] for record in records] == draws[:, 0].tolist()
    assert (draws[::2] == draws[1::2]).all() and [len(set(column)) for column in draws.T] == [9] * 4
    assert [(r["n"], r["variant"], r["replicate"]) for r in records[:6:2]] == [(2, "noise=0.1", k) for k in (1, 2, 3)]
    assert timeless(nlp.benchmark(problems, solvers, jobs=2, repeats=2, **settings)) == timeless(records)
    assert timeless(nlp.benchmark(problems[1], solvers[1], **settings)) == timeless(records[7::2])
    reseeded = nlp.benchmark(problems, solvers, seed=1, **settings).records
    assert not (draws == [record["history"][0]["seen"] for record in reseeded]).any()


def test_more_replicates_and_variants_add_to_a_store_and_a_new_seed_remakes_what_it_may_change(tmp_path):
    def made(**settings):
        calls = []
        study = nlp.benchmark(
            BOWL,
            [random_search, "newton"],
            out=tmp_path,
            max_evaluations=20,
            progress=lambda *c: calls.append(c),
            **settings,
        )
        assert [study.history(record) for record in study.scan()] == [record["history"] for record in study]
        return len(calls) - 1

    assert [made(), made(replicates=3), made(replicates=2, variants=["plain", "rotate"])] == [2, 4, 4]
    assert made(variants=["plain", "rotate"], seed=1) == 3


def test_a_solvers_own_seed_outranks_the_studys():
    assert nlp.benchmark(BOWL, {probing(lambda run: run.seed): {"seed": 5}}).records[0]["history"][0]["seen"] == 5


def test_a_budget_is_a_formula_in_n():
    solvers = [random_search, {random_search: {"max_evaluations": 7}}]
    study = nlp.benchmark([BOWL, "mgh/wood"], solvers, starts=1, max_evaluations="10 * (n + 1)")
    assert [record["evaluations"]["function"] for record in study] == [30, 7, 50, 7]


def test_more_and_wilds_rule_measures_from_each_start():
    @nlp.solver("near")
    def near(run):
        run.objective(run.start)
        run.objective([1.2, 2])  # 0.04 above the minimum; the starts are 13 and 100 above it
        run.finish([1.2, 2], converged=False)

    problem = BOWL | {"starts": [{"a": 11, "b": 2}]}
    study = nlp.benchmark(problem, near, rule="more-wild", tolerance=1e-3)
    assert [record["solved"] for record in study] == [False, True]
    assert [[key for key, cost in record["reached"].items() if cost] for record in study] == [
        ["1e-01", "1e-02"],
        ["1e-01", "1e-02", "1e-03"],
    ]
    assert not any(record["solved"] for record in nlp.benchmark(problem, near, tolerance=1e-3))


def test_without_a_reference_more_and_wilds_target_is_the_best_value_that_was_computed():
    @nlp.solver("passes")
    def passes(run):
        run.objective([1, 2.5])
        run.finish([2, 2], converged=False)

    study = nlp.benchmark(BOWL | {"reference": None}, passes, rule="more-wild")
    assert study.problems["bowl"].target == 7.25
    assert not study.records[0]["solved"] and study.records[0]["reached"]["1e-08"]["function"] == 1


def test_a_suite_file_takes_every_key(tmp_path):
    (tmp_path / "suite.yaml").write_text(
        """
        problems:
          - {name: mgh/extended-rosenbrock, grid: {n: [2, 4]}}
          - {name: "hs/?", n: [2, 2], kind: [linear]}
        solvers: [auto]
        starts: [1]
        rule: more-wild
        variants: [plain, {noise: 0.01}, {digits: 6}, {undefined: 0.05}, {rescale: 1e6}, rotate]
        replicates: 2
        max_evaluations: 100 * (n + 1)
        """
    )
    study = nlp.benchmark(tmp_path / "suite.yaml")
    sizes = {"mgh/extended-rosenbrock[n=2]": 2, "mgh/extended-rosenbrock[n=4]": 4, "hs/9": 2}
    assert {record["problem"]: record["n"] for record in study} == sizes and len(study) == 3 * 6 * 2
    labels = ["plain", "noise=0.01", "digits=6", "undefined=0.05", "rescale=1000000", "rotate"]
    assert [record["variant"] for record in study.records[:12:2]] == study.settings["variants"] == labels
    assert all(record["evaluations"]["function"] <= 100 * (record["n"] + 1) for record in study)
    assert study.summary("rotate")[0]["solved"] == 6
    json.loads(study.to_json(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variants": ["rotat"]}, "Did you mean 'rotate'"),
        ({"variants": ["noise"]}, r"variants\[1\].noise: expected a number strictly between 0"),
        ({"variants": [{"noise": -1}]}, "expected a number"),
        ({"variants": [{"digits": 2.5}]}, "expected a whole number"),
        ({"variants": [{"undefined": 1}]}, "strictly between 0 and 1"),
        ({"variants": [3]}, "expected a variant"),
        ({"variants": []}, "at least one variant"),
        ({"variants": "noise=1, noise=2"}, "given twice"),
        ({"replicates": 0}, "replicates: expected a whole number"),
        ({"rule": "wild"}, "one of reference, more-wild"),
        ({"max_evaluations": "100 * m"}, "max_evaluations: .*'m'"),
        ({"max_evaluations": "n - 2"}, "is 0 for n = 2"),
        ({"max_evaluations": "1 / (n - 2)"}, "max_evaluations: "),
    ],
)
def test_a_bad_setting_is_refused_before_anything_runs(settings, message):
    with pytest.raises(nlp.ProblemError, match=message):
        nlp.benchmark(BOWL, "auto", progress=pytest.fail, **settings)


@pytest.mark.parametrize("form", [sparse_kit.written, sparse_kit.banded])
@pytest.mark.parametrize("variant", [Variant(rescale=10), Variant(noise=1e-3), Variant(undefined=0.01)])
def test_the_variants_of_a_sparse_problem_stay_sparse(form, variant):
    n = 10_000
    x, y = sparse_kit.point(n), sparse_kit.point(n - 2, 1)
    posed = VariantProblem(form(n), variant, x, 0)
    units, at = diags_array(posed.coordinates.units), posed.first
    assert posed.seen.shape.sparse_jacobian and posed.seen.shape.sparse_hessian
    run = open_run(posed.seen, "sparse")
    assert abs(run.constraint_jacobian(at) - sparse_kit.curve_jacobian(x) @ units).max() < 1e-9
    if not variant.hides_derivatives:
        assert abs(run.jacobian(at) - sparse_kit.jacobian(x) @ units).max() < 1e-9
        wanted = units @ (sparse_kit.hessian(x) - sparse_kit.curve_hessian(x, y)) @ units
        assert abs(run.hessian(at, y) - wanted).max() < 1e-9


def test_a_large_study_and_the_rotation_that_it_cannot_have():
    study = nlp.benchmark(
        sparse_kit.banded(6000, start=0.7), "interior-point", variants=["plain", "rescale=10", "rotate"]
    )
    assert [record["status"] for record in study.records] == ["converged", "converged", "unsupported"]
    assert "A rotation makes every derivative dense" in study.records[2]["message"]

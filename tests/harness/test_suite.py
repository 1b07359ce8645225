import json
from pathlib import Path

import numpy as np
import pytest
from harness.harness_kit import DECAY

import nlp_framework as nlp
from nlp_framework.harness.plan import Plan
from nlp_framework.harness.suite import shipped_suites

SUITE = """\
name: Mesure à deux
problems:
  - hs/7?
  - {name: [meyer, regression], tags: [regression], exclude: ["meyer/spectrum-*", regression/census]}
  - {name: mgh/watson, set: {n: 4}}
  - mine/*.yaml
  - hs/71
solvers:
  - auto
  - mdls: {damping: [1e-3, "0.1"], max_iterations: [5, 50]}
  - {name: trureg, options: {gconv: [[1e-8, 2]]}}
max_iterations: "20"
"""


def plan(problems, solvers=None, constants=None, **settings):
    return Plan(problems, solvers, constants or {}, settings)


def labels(items):
    return [item.label for item in items]


def write(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return path


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_suite_selects_by_name_pattern_and_tag_and_expands_its_grids(tmp_path, encoding, end):
    write(tmp_path / "mine" / "a.yaml", DECAY)
    write(tmp_path / "mine" / "b.yaml", DECAY)
    (tmp_path / "suite.yaml").write_bytes(SUITE.replace("\n", end).encode(encoding))
    made = plan(tmp_path / "suite.yaml")
    assert made.settings["name"] == "Mesure à deux"
    assert labels(made.subjects) == [
        *(f"hs/{number}" for number in range(70, 80)),
        *("meyer/thermistor", "regression/enzyme", "mgh/watson[n=4]", "decay", "decay (2)"),
    ]
    assert made.subjects[-3].problem.n == 4
    assert labels(made.entrants) == [
        "auto",
        *(f"mdls[damping={damping}, max_iterations={most}]" for damping in (0.001, 0.1) for most in (5, 50)),
        "trust-region[gconv=[1e-08, 2]]",
    ]
    assert [entrant.options["max_iterations"] for entrant in made.entrants] == [20, 5, 50, 5, 50, 20]


def test_arguments_outrank_the_suite(tmp_path):
    path = write(tmp_path / "s.yaml", "problems: hs/1\nsolvers: [not-installed]\ntimeout: 5\nseed: 3\n")
    made = plan(path, ["sqp", "sqp", "dls[damping=[1, 2]]", "dls[gconv=[1e-8, 2]]"], timeout=7)
    assert labels(made.entrants) == ["sqp", "dls[damping=1]", "dls[damping=2]", "dls[gconv=[1e-08, 2]]"]
    assert (made.settings["timeout"], made.settings["seed"]) == (7, 3)


def test_suites_that_disagree_are_refused(tmp_path):
    paths = [write(tmp_path / f"{seed}.yaml", f"problems: hs/1\nseed: {seed}") for seed in (1, 2)]
    with pytest.raises(nlp.ProblemError, match="'1' and '2' disagree on 'seed'"):
        plan(paths)
    assert plan(paths, seed=5).settings["seed"] == 5


@pytest.mark.parametrize(
    ("problems", "expected"),
    [
        ("meyer/rosenbrock", "auto gauss-newton hartley dls mdls levmar"),
        (["hs/1", "mgh/wood"], "auto trust-region newton newton-ridge quasi-newton dogleg conjugate-gradient"),
        (["hs/1", "hs/71"], "auto sqp sqp-watchdog"),
    ],
)
def test_the_default_solvers_suit_the_problems(problems, expected):
    assert labels(plan(problems).entrants) == expected.split()


@pytest.mark.parametrize("name", ["least-squares", "unconstrained", "constrained"])
def test_every_solver_of_a_shipped_suite_takes_all_its_problems(name):
    made = plan(name)
    assert name in shipped_suites() and len(made.subjects) >= 35 and len(made.entrants) >= 4
    assert not any(solver.objection(problem) for _, solver, _ in made.entrants for _, problem in made.subjects)


def test_a_folder_gives_its_problems_but_not_its_suites_or_data(tmp_path):
    write(tmp_path / "a.yaml", DECAY | {"data": "a.dat", "description": "one of the problems"})
    write(tmp_path / "a.dat", "t y\n0 2\n1 1\n2 0.4\n")
    write(tmp_path / "suite.yaml", "problems: [.]")
    write(tmp_path / "._a.yaml", "\0")
    with pytest.warns(UserWarning, match=r"a\.dat is left out"):
        assert labels(plan(tmp_path / "suite.yaml").subjects) == ["decay"]


def test_a_catalog_comes_before_a_folder_of_its_name(tmp_path, monkeypatch):
    write(tmp_path / "regression" / "a.yaml", DECAY)
    monkeypatch.chdir(tmp_path)
    assert labels(plan(["regression", "./regression"]).subjects) == ["regression/census", "regression/enzyme", "decay"]


def test_constants_go_to_the_problems_that_have_them():
    made = plan(["mgh/watson", "mgh/wood"], constants={"n": 3})
    assert [problem.n for _, problem in made.subjects] == [3, 4]
    with pytest.raises(nlp.ProblemError, match=r"No problem here has a constant 'nn'\. Did you mean 'n'"):
        plan(["mgh/watson"], constants={"nn": 3})


def test_perturbed_starts_are_seeded_and_keep_to_the_bounds():
    parameters = {"a": 100, "b": 0, "c": {"start": 1, "upper": 1}, "d": {"start": 2, "fixed": True}}
    problem = {"parameters": parameters, "minimize": "a + b + c + d", "starts": [{"a": 5}]}

    def starts(**settings):
        made = plan(problem, starts=1, perturbation=0.2, **settings)
        numbers = made.start_numbers(made.subjects[0].problem)
        assert numbers[:3] == [1, 3, 4]
        return np.array([made.start(0, number) for number in numbers[1:]])

    many = starts(perturbed_starts=200)
    assert np.allclose([many.min(axis=0), many.max(axis=0)], [[80, -0.2, 0.8, 2], [120, 0.2, 1, 2]], rtol=0.05)
    assert (many[:, 2] <= 1).all() and (many[:, 3] == 2).all()
    assert np.array_equal(starts(perturbed_starts=5), many[:5])
    assert (starts(perturbed_starts=5, seed=1)[:, 0] != many[:5, 0]).all()


HUNDRED = list(range(1, 101))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problems: [hs/1]\nsolver: [sqp]", "line 2.*unknown key 'solver'. Did you mean 'solvers'"),
        ("problem: [hs/1]", "line 1.*Did you mean 'problems'"),
        ("solvers: [sqp]", "at least one problem"),
        ("problems:\n- hs/1\n- hs/1000", "line 3.*no file or catalog problem named 'hs/1000'"),
        ("problems: [meier]", "Did you mean 'meyer'"),
        ("problems: [thermistor]", "Did you mean 'meyer/thermistor'"),
        ("problems: [absent.yaml]", "absent.yaml: there is no such file"),
        ("problems: [zz*]", "no file matches"),
        ("problems: [suite.yaml]", "a suite cannot hold another"),
        ("problems: [[hs/1]]", "expected text, but found a list"),
        ("problems: [{}]", "needs a 'name' or 'tags'"),
        ("problems: [{name: hs/1, tags: [bonded]}]", "No problem is left.*Did you mean 'bounded'"),
        ("problems: [{name: hs/1, set: {n: 2}}]", "has no constant 'n'"),
        ("problems: hs/1\nsolvers:\n- sqp\n- levmr", "line 4.*Did you mean 'levmar'"),
        ("problems: hs/1\nsolvers:\n- mdls: {dampng: 1}", "line 3.*Did you mean 'damping'"),
        ("problems: hs/1\nsolvers:\n- mdls: {damping: [1, -1]}", "line 3.*'damping'.*not -1"),
        ("problems: hs/1\nsolvers:\n- mdls: {damping: []}", "empty list"),
        ("problems: hs/1\nsolvers:\n- mdls: 3", "expected a mapping"),
        ("problems: hs/1\nsolvers:\n- mdls:\n  damping: 1", "line 3.*expected a solver, or 'solver: {option"),
        ("problems: hs/1\nsolvers: [3]", "expected a solver"),
        (f"problems: hs/1\nsolvers:\n- mdls: {{damping: &a {HUNDRED}, maxiter: *a, maxfunc: *a}}", "limit of 10,000"),
        (f"problems: mgh\nsolvers:\n- mdls: {{damping: {HUNDRED}}}\nperturbed_starts: 9000", "runs; the limit is"),
        ("problems: hs/1\ntimeout: 0", "line 2: timeout: expected a number above 0"),
        ("problems: hs/1\njobs: 1.5", "line 2: jobs: expected a whole number"),
        ("problems: hs/1\ntolerance: .nan", "line 2: tolerance"),
        ("problems: hs/1\nstarts: [0]", "line 2: starts: expected start numbers"),
        ("problems: hs/1\nstarts: 2", "leaves 'hs/1' with no start"),
        ("problems: [hs/1\n", "not valid YAML"),
    ],
    ids=lambda value: value[:50],
)
def test_a_fault_is_named_before_anything_is_written(tmp_path, text, message):
    with pytest.raises(nlp.NlpError, match=message):
        nlp.benchmark(write(tmp_path / "suite.yaml", text), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ([[]], {}, "at least one problem"),
        (["hs/1", []], {}, "at least one solver"),
        ([3], {}, "Expected a problem"),
        (["hs/1", [print]], {}, "expected a solver"),
        (["hs/1"], {"job": 2}, "Did you mean 'jobs'"),
        (["hs/1"], {"out": 3}, "path of a folder"),
        (["hs/1"], {"constants": [1]}, "expected a mapping"),
    ],
)
def test_bad_arguments(arguments, keywords, message):
    with pytest.raises(nlp.NlpError, match=message):
        nlp.benchmark(*arguments, **keywords)


def test_a_plugins_solvers_join_only_where_the_user_names_none(tmp_path):
    mine = nlp.solver("mine")(lambda run: None)
    own = write(tmp_path / "suite.yaml", "problems: hs/1\nsolvers: sqp")
    cases = [("hs/1", None), ("unconstrained", None), ("hs/1", ["sqp"]), (own, None)]
    assert ["mine" in labels(Plan(*case, {}, {}, [mine]).entrants) for case in cases] == [True, True, False, False]


def test_the_suite_in_the_manual_is_valid(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "benchmarking.md").read_text()
    write(tmp_path / "mine" / "a.yaml", DECAY)
    made = plan(write(tmp_path / "suite.yaml", page.split("```yaml")[1].split("```")[0]))
    assert len(made.entrants) == 6 and {"decay", "hs/12", "mgh/watson[n=9]"} <= set(labels(made.subjects))

"""`track`, as a plugin's author uses it."""

import json
import runpy
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

import pytest

import nlp_framework as nlp
from nlp_framework.tracking import track

BOWL = "parameters: {x: 3}\nminimize: (x - 1)^4 + x^2\nstarts: [{x: %s}]\n"


def only(classes):
    (benchmarks,) = classes.values()
    instance = benchmarks()
    instance.setup()
    return instance


def test_counts_are_geometric_means_over_problems_and_starts():
    names = ["mgh/beale", "mgh/wood"]
    results = [nlp.solve(problem, "trust-region", start=problem.start) for problem in map(nlp.load, names)]
    benchmarks = only(track("trust-region", names, starts=1))
    assert benchmarks.track_failures() == 0
    assert benchmarks.track_iterations() == pytest.approx(geometric_mean(r.iterations for r in results))
    assert benchmarks.track_evaluations() == pytest.approx(geometric_mean(r.evaluations.function for r in results))
    assert benchmarks.track_gradients() == pytest.approx(geometric_mean(r.evaluations.gradient for r in results))


@pytest.mark.parametrize(
    ("solver", "settings", "budget"),
    [("levmar", {}, 2000), ("levmar", {"max_evaluations": 50}, 50), ("levmar[maxfunc=70]", {}, 70)],
)
def test_giving_up_early_costs_the_whole_budget(solver, settings, budget):
    benchmarks = only(track(solver, "mgh/wood", max_iterations=1, **settings))
    assert benchmarks.track_failures() == 3
    assert (benchmarks.track_iterations(), benchmarks.track_evaluations()) == pytest.approx((budget, budget))


def test_problems_that_cannot_be_run_are_failures():
    undefined = {"parameters": {"x": -1}, "minimize": "log(x)"}
    alone, mixed = (only(track("newton", ["examples/betts", *more])) for more in ([], ["examples/hs71"]))
    assert (mixed.track_failures(), mixed.track_evaluations()) == (1, alone.track_evaluations())
    benchmarks = only(track("newton", ["examples/betts", undefined]))
    benchmarks.time_solve()
    assert benchmarks.track_failures() == 1


def test_timed_benchmarks_solve_each_start_once():
    starts = []

    @nlp.solver("recorder")
    def recorder(run):
        starts.append(run.start.tolist())
        run.finish(run.start, converged=False)

    benchmarks = only(track([recorder], "mgh/rosenbrock"))
    for method in (benchmarks.time_solve, benchmarks.peakmem_solve):
        starts.clear()
        method()
        assert starts == [start.tolist() for start in nlp.load("mgh/rosenbrock").starts]


def test_files_are_found_beside_the_caller_and_their_content_is_in_the_version(tmp_path):
    script = tmp_path / "speed.py"
    script.write_text("from nlp_framework.tracking import track\nglobals().update(track('newton', ['suite.yaml']))")
    (tmp_path / "suite.yaml").write_text("problems: [bowl.yaml]\nsolvers: [not-installed]\n")
    versions = []
    for start in (5, 5, 6):
        (tmp_path / "bowl.yaml").write_text(BOWL % start)
        benchmarks = runpy.run_path(str(script))["newton_on_suite"]()
        versions.append(benchmarks.version)
    assert versions[0] == versions[1] != versions[2]
    assert benchmarks.track_failures() == 0


def test_names_tell_options_and_problems_apart():
    classes = track(["mdls", "mdls[damping=0.1]"], ["mgh", "hs/71"])
    assert list(classes) == [value.__name__ for value in classes.values()]
    assert list(classes) == ["mdls_on_mgh_hs_71", "mdls_damping_0_1_on_mgh_hs_71"]


@pytest.mark.parametrize(
    ("solvers", "problems", "message"),
    [
        ([], "mgh", "at least one solver"),
        ([3], "mgh", "Expected a solver"),
        (["dls", "dls"], "mgh", "both be called"),
        ("levmr", "mgh/wood", "levmar"),
        ("mdls[damping=[1, 2]]", "mgh/wood", "grid"),
        ("levmar", "examples/hs71", "none of the problems"),
        ("levmar", "mgj", "mgh"),
        ("levmar", [], "at least one problem"),
        ("levmar", [3], "Expected a problem"),
    ],
)
def test_bad_input_is_named(solvers, problems, message):
    with pytest.raises(nlp.NlpError, match=message):
        only(track(solvers, problems))


def test_asv_discovers_the_suite(tmp_path):
    asv = pytest.importorskip("asv")
    runner, found = Path(asv.__file__).with_name("benchmark.py"), tmp_path / "found.json"
    root = Path(__file__).parents[2]
    folder = root / json.loads((root / "asv.conf.json").read_text())["benchmark_dir"]
    subprocess.run([sys.executable, runner, "discover", folder, found], check=True)
    entries = {entry["name"]: entry for entry in json.loads(found.read_text())}
    own = {name.rpartition(".")[2]: entry["unit"] for name, entry in entries.items() if ".sqp_on_hs." in name}
    assert own == {
        "time_solve": "seconds",
        "peakmem_solve": "bytes",
        "track_iterations": "iterations",
        "track_evaluations": "evaluations",
        "track_gradients": "evaluations",
        "track_failures": "runs",
    }
    assert entries["solvers.sqp_on_hs.time_solve"]["version"] != entries["solvers.dls_on_mgh.time_solve"]["version"]

"""Every solver's counts against the committed baseline, and each benchmark run once. No timing is asserted."""

import json
import re
import runpy
import subprocess
import sys
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import nlp_solvers
import pytest
from solver_kit import SOLVERS

ROOT = Path(__file__).parents[2]
COUNTS = runpy.run_path(str(ROOT / "benchmarks" / "counts.py"))
SUITE = COUNTS["suite"]()
BASELINE = json.loads(COUNTS["BASELINE"].read_text())
REWRITE = "If that is intended, run: python benchmarks/counts.py --write"


def test_every_built_in_solver_is_tracked():
    names = {solver.name for solver in nlp_solvers.nlp_solvers()}
    assert names == {*SOLVERS, "l-bfgs"}  # which takes no linear constraints, and has its own tests
    assert {name.partition("_on_")[0].replace("_", "-") for name in SUITE} == names
    assert SUITE.keys() == BASELINE.keys(), REWRITE


@pytest.mark.parametrize("name", SUITE)
def test_benchmarks_run_and_counts_match_the_baseline(name):
    benchmarks = SUITE[name]()
    benchmarks.setup()
    benchmarks.time_solve()
    benchmarks.peakmem_solve()
    assert COUNTS["departures"](BASELINE[name], COUNTS["measure"](SUITE[name])) == [], REWRITE


def test_departures_are_found_either_way():
    old = {"iterations": 10, "evaluations": 10, "gradients": 10, "failures": 5}
    assert COUNTS["departures"](old, old | {"evaluations": 10.5, "failures": 6}) == []
    for change in ({"evaluations": 11.5}, {"iterations": 8}, {"gradients": float("nan")}, {"failures": 8}):
        assert len(COUNTS["departures"](old, old | change)) == 1


def test_each_kernel_benchmark_runs_once():
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "--benchmark-disable",
        "benchmarks/kernels",
    ]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and re.search(r"\b\d+ passed in", done.stdout), done.stdout + done.stderr


def test_the_benchmarks_need_no_package_that_asv_does_not_install():
    """A plugin's configuration names the fewest, and those that users already have cannot be changed."""
    template = ROOT / "nlp_framework/scaffold/templates/common/asv.conf.json.in"
    installed = json.loads(template.read_text())["matrix"]["req"]
    required = [re.match(r"[\w-]+", line)[0] for line in requires("nlp-framework") if "extra ==" not in line]
    absent = [name for name, owners in packages_distributions().items() if {*owners} & ({*required} - {*installed})]
    script = f"""import runpy, sys
sys.modules.update(dict.fromkeys({absent}))
runpy.run_path("benchmarks/asv/solvers.py")["levmar_on_meyer"]().track_failures()
fits = runpy.run_path("benchmarks/asv/fits.py")
for name, call in ("LongFit", "time_fit"), ("ManyFits", "track_failures"), ("Bootstrap", "time_bootstrap"):
    benchmark = fits[name]()
    for model in benchmark.params[0]:
        benchmark.setup(model)
        assert not getattr(benchmark, call)(model)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "typer" in absent and done.returncode == 0, done.stderr

import json
import os
import signal
import subprocess

import numpy as np
import pytest
from harness import harness_unruly as unruly
from harness.harness_kit import DECAY, NLP, UNRULY, bench_json, has_ended, lines, timeless, wait_until

import nlp_framework as nlp

PLUGIN = """
import time
import nlp_framework as nlp
LOADED = time.time()

@nlp.solver("{name}")
def solver(run):
    x = run.start
    while LOADED and run.iterate(x) and x[0] < 0:
        x = x + {step}
"""


def made(*arguments, **keywords):
    """How many runs the study had to make."""
    calls = []
    nlp.benchmark(*arguments, progress=lambda *call: calls.append(call), **keywords)
    assert calls[-1][0] == calls[-1][1]
    return len(calls) - 1


def test_after_kill_9_the_same_command_resumes_with_no_record_lost_or_doubled(tmp_path):
    log, gate, out = tmp_path / "log", tmp_path / "gate", tmp_path / "out"
    (tmp_path / "suite.yaml").write_text(json.dumps({"problems": ["meyer/rosenbrock"], "perturbed_starts": 11}))
    solver = f"gated[log={log}, gate={gate}, after=5]"
    arguments = [tmp_path / "suite.yaml", "--plugin", UNRULY, "--solver", "levmar", "--solver", solver, "--out", out]
    with subprocess.Popen([*NLP, "bench", *arguments]) as process:
        try:
            wait_until(lambda: len(lines(log)) == 6)
            with pytest.raises(nlp.NlpError, match="Another study is running"):
                nlp.benchmark(DECAY, "levmar", out=out)
        finally:
            process.kill()
    wait_until(lambda: has_ended(lines(log)[0][0]))
    partial = nlp.Study.open(out)
    assert (len(partial), partial.missing) == (11, 13)

    gate.touch()
    records = bench_json(*arguments)
    assert records[:11] == partial.records
    assert [(r["start"], r["solver"]) for r in records] == [(k, s) for k in range(1, 13) for s in ("levmar", solver)]
    starts = [line[2] for line in lines(log)]
    assert len(starts) == 13 and len(set(starts)) == 12 and starts[5] == starts[6]
    assert [session["runs"] for session in nlp.Study.open(out).provenance] == [11, 13]
    assert timeless(records) == timeless(bench_json(*arguments[:-2]))
    assert os.listdir(out) == ["study.sqlite"]


def test_a_changed_plugin_is_rerun_and_nothing_else(tmp_path):
    """One plugin is a file, and one an installed package whose solver's own module stays the same."""
    package = tmp_path / "site" / "installed"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from installed import steps\n" + PLUGIN.format(name="b", step="steps.STEP"))
    (package / "steps.py").write_text("STEP = 0.5")
    info = tmp_path / "site" / "installed-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: installed\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[nlp_framework]\ninstalled = installed\n")
    (tmp_path / "a.py").write_text(PLUGIN.format(name="a", step=0.5))
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": "1"}
    arguments = ["meyer/rosenbrock", "--plugin", "a.py", "--out", "out", "--solver=a", "--solver=b", "--solver=levmar"]

    def again(before):
        after = bench_json(*arguments, cwd=tmp_path, env=environment)
        return after, [new["solver"] for old, new in zip(before, after, strict=False) if old != new]

    records, _ = again([])
    (tmp_path / "a.py").write_text(PLUGIN.format(name="a", step=0.25))
    records, changed = again(records)
    assert changed == ["a"] and records[0]["iterations"] == 5
    (package / "steps.py").write_text("STEP = 1.0")
    records, changed = again(records)
    assert changed == ["b"] and records[1]["iterations"] == 2
    assert nlp.Study.open(tmp_path / "out").provenance[0]["versions"]["installed"] == "1"


def test_only_what_changed_is_run_again(tmp_path):
    data, out = tmp_path / "decay.csv", tmp_path / "out"
    data.write_text("t,y\n0,2\n1,1\n2,0.4\n")
    path = tmp_path / "decay.yaml"
    path.write_text(json.dumps(DECAY | {"data": "decay.csv"}))
    problems = [path, "meyer/rosenbrock"]
    assert made(problems, ["levmar", "dls"], out=out) == 4
    path.write_text(path.read_text() + "\n# a comment")
    assert made(problems[::-1], ["dls", "levmar"], out=out, tolerance=1e-3, jobs=2, timeout=100) == 0
    data.write_text("t,y\n0,2\n1,1\n2,0.5\n")
    assert made(problems, ["levmar", "dls"], out=out) == 2
    assert made(problems, ["levmar", "dls[damping=1]"], out=out) == 2
    assert nlp.Study.open(out).solvers.keys() == {"levmar", "dls[damping=1]"}
    assert made(problems, ["levmar", "dls"], out=out, perturbed_starts=1) == 4
    assert made(problems, ["levmar", "dls"], out=out, perturbed_starts=1, seed=1) == 4
    assert made(problems, ["levmar"], out=out, max_iterations=3) == 2


def test_a_change_in_what_a_callable_closes_over_is_noticed(tmp_path):
    class Model:
        def __init__(self, y):
            self.y = y

        def residuals(self, x):
            return x - self.y

    def problem(y):
        model = Model(np.array([y]))
        return nlp.Problem.from_functions([0.0], residuals=lambda x: model.residuals(x))

    def solver(step):
        return nlp.solver("stepper")(lambda run: run.finish(run.start + step))

    cases = [(1, 1), (1, 1), (2, 1), (2, 2)]
    assert [made(problem(y), ["levmar", solver(step)], out=tmp_path) for y, step in cases] == [2, 0, 2, 1]


def test_a_time_out_is_tried_again_only_with_more_time(tmp_path):
    assert [made(DECAY, unruly.hang, out=tmp_path, timeout=limit) for limit in (0.1, 0.1, 0.05, 0.2)] == [1, 0, 0, 1]


def test_a_run_that_failed_for_an_outside_cause_is_made_again_but_one_that_crashed_is_not(tmp_path):
    killed = nlp.solver("killed")(lambda run: os.kill(os.getpid(), signal.SIGKILL))
    lacking = nlp.solver("lacking")(lambda run: __import__("not_installed_yet"))
    assert [made(DECAY, [killed, lacking, unruly.segfault, unruly.raises], out=tmp_path) for _ in range(2)] == [4, 2]


def test_provenance_names_the_libraries_that_a_solver_wraps(tmp_path):
    from importlib.metadata import version

    import yaml

    def helper(run):
        import mpmath

        return run.start * float(mpmath.mpf(1))

    wrapper = nlp.solver("wrapper")(lambda run: run.finish(helper(run) + yaml.safe_load("0")))
    study = nlp.benchmark(DECAY, [wrapper, "scipy-lm", "levmar"])
    assert study.solvers["wrapper"]["libraries"] == {name: version(name) for name in ("PyYAML", "mpmath")}
    assert "scipy" in study.solvers["scipy-lm"]["libraries"] and not study.solvers["levmar"]["libraries"]
    assert study.provenance[0]["versions"]["mpmath"] == version("mpmath")


def test_an_upgrade_of_a_wrapped_library_remakes_its_runs(tmp_path, monkeypatch):
    assert made(DECAY, ["scipy-lm", "levmar"], out=tmp_path) == 2
    monkeypatch.setattr("importlib.metadata.version", lambda name: "99")
    assert made(DECAY, ["scipy-lm", "levmar"], out=tmp_path) == 1

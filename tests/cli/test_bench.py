import json
import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest
from harness.harness_kit import DECAY, NLP, UNRULY, bench_json, command

import nlp_framework as nlp

DEFAULTS = ["auto", "gauss-newton", "hartley", "dls", "mdls", "levmar"]


def test_with_no_arguments_it_compares_six_solvers_on_meyer_and_leaves_nothing(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, output, errors = command(capfd, "bench")
    runs, summary = ([re.split(r"  +", line) for line in table.splitlines()] for table in output.split("\n\n")[:2])
    assert (code, errors, os.listdir()) == (0, "", [])
    assert runs[0][:8] == ["problem", "start", "solver", "verdict", "iterations", "functions", "gradients", "ms"]
    problems = [name for name in nlp.problems() if name.startswith("meyer/")]
    assert [row[:3] for row in runs[2:]] == [[name, "1", solver] for name in problems for solver in DEFAULTS]
    result = nlp.solve("meyer/rosenbrock", "hartley")
    assert runs[4][3:7] == ["solved", *map(str, (result.iterations, *result.evaluations[:2]))]
    solved = [sum(row[2:4] == [solver, "solved"] for row in runs) for solver in DEFAULTS]
    assert [row[:2] for row in summary[2:]] == [[s, f"{count}/13"] for s, count in zip(DEFAULTS, solved, strict=True)]


def test_json_is_alone_on_standard_output_and_a_plugins_solvers_join_the_defaults(tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text("print('loading')\nfrom harness.harness_unruly import noisy, raises\n")
    records = bench_json("meyer/rosenbrock", "--plugin", plugin, cwd=UNRULY.parents[1])
    assert [record["solver"] for record in records] == [*DEFAULTS, "noisy", "raises"]
    assert [record["status"] for record in records[-2:]] == ["converged", "crashed"]


def test_constants_exports_and_resuming(capfd, tmp_path):
    arguments = ["bench", "mgh/watson", "--set", "n=3", "--solver", "levmar", "--out", tmp_path / "out", "--json"]
    exports = [f"--export={tmp_path}/out/table.{suffix}" for suffix in ("csv", "json", "md", "tex")]
    code, output, _ = command(capfd, *arguments, *exports)
    assert code == 0 and {len(record["x"]) for record in json.loads(output)} == {3}
    assert (tmp_path / "out" / "table.json").read_text() == output
    assert all("mgh/watson" in (tmp_path / "out" / f"table.{suffix}").read_text() for suffix in ("csv", "md", "tex"))
    assert command(capfd, *arguments) == (0, output, "3 of 3 runs are stored already.\n")


def test_users_text_cannot_steer_the_terminal_and_failures_are_explained(capfd, tmp_path):
    content = DECAY | {"name": "\x1b[31m[bold]red", "model": "y ~ a * log(b - 1) * t"}
    content["data"] = {"t": [0, 1, 2, 3], "y": [1, None, 2, 3]}
    (tmp_path / "p.json").write_text(json.dumps(content))
    code, output, errors = command(capfd, "bench", tmp_path / "p.json", "--solver", "levmar", "--solver", "dls")
    assert code == 0 and "\x1b" not in output + errors and "[bold]red" in output
    assert "start 1, and 1 more: " in output and "cannot be evaluated at the start" in output
    assert errors.count("Dropped") == 1


def test_the_demo_tells_the_methods_apart_on_every_problem():
    ends = {}
    for record in nlp.benchmark("demo").scan():
        ends.setdefault(record["problem"], set()).add((record["outcome"], record["evaluations"]["function"]))
    assert len(ends) == 8 and min(map(len, ends.values())) >= 4


def test_an_option_that_no_run_could_use_is_warned_of_once(capfd):
    solvers = "--solver=dogleg[hessian=gauss-newton, update=ddfp]", "--solver=sqp[keep_feasible=true]"
    code, _, errors = command(capfd, "bench", "mgh/wood", "hs/71", *solvers)
    assert code == 0 and errors.count("Warning") == 1 and "update=ddfp]: The option 'update' has no effect" in errors


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    arguments = [*NLP, "bench", "meyer/rosenbrock", "--json"]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        assert len(json.load(process.stdout)) == 6
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while piece := terminal.read(4096):
            shown += piece
    assert b"Running" in shown and b"0/6" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hs/1", "--solver", "levmr"], "Did you mean 'levmar'"),
        (["hs/1", "--solver", "sqp[speed=3]"], "no option 'speed'"),
        (["hs/1", "absent.yaml"], "there is no such file"),
        (["least-square"], "Did you mean 'least-squares'"),
        (["hs/1", "--jobs", "0"], "jobs: expected a whole number between 1"),
        (["hs/1", "--timeout", "nan"], "timeout: expected a number above 0"),
        (["hs/1", "--set", "n=3"], "constant 'n'"),
        (["hs/1", "--export", "a.xlsx"], "should end in .csv"),
        (["hs/1", "--export", "absent/a.csv"], "its folder does not exist"),
        (["hs/1", "--plugin", "absent.py"], "does not exist"),
        (["."], "has no problem file"),
    ],
)
def test_bad_input_exits_with_2_before_anything_runs(capfd, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    code, output, errors = command(capfd, "bench", *arguments, "--out", "out")
    assert (code, output, errors.count("\n"), os.listdir()) == (2, "", 1, []) and message in errors

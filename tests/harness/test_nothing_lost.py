"""No output replaces an input, no signal loses a run, and no fork hangs."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import textwrap
from contextlib import closing
from pathlib import Path

import pytest
from harness.harness_kit import DECAY, NLP, UNRULY, command, lines, wait_until

import nlp_framework as nlp
from nlp_framework.harness import store

DATA = "t,y\n0,2\n1,1\n2,0.4\n3,0.3\n"
FIT = ["fit", "decay.csv", "y ~ a * exp(-b * t)", "--start", "a=1", "--start", "b=1"]
READS_DATA = """
import numpy as np, nlp_framework as nlp
y = np.loadtxt("decay.csv", delimiter=",", skiprows=1)[:, 1]
mean = nlp.Problem.from_functions([0.0], residuals=lambda x: y - x[0])
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("decay.csv").write_text(DATA)
    for name in ("decay.yaml", "decay.json"):
        Path(name).write_text(json.dumps(DECAY | {"data": "decay.csv"}))
    Path("suite.json").write_text(json.dumps({"problems": ["decay.yaml"]}))
    Path("mine.py").write_text(READS_DATA)
    nlp.benchmark("decay.yaml", "auto", out="out")
    for link, target in {"link.csv": "decay.csv", "link.png": "decay.csv", "store.csv": "out/study.sqlite"}.items():
        os.symlink(target, link)
    os.symlink("study.sqlite", "out/report.html")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "arguments",
    [
        ["bench", "decay.yaml", "--export", "decay.csv"],
        ["bench", "decay.yaml", "--export", "out/../decay.csv"],
        ["bench", "decay.yaml", "--export", "fine.md", "--export", "link.csv"],
        ["bench", "decay.json", "--export", "decay.json"],
        ["bench", "suite.json", "--export", "suite.json"],
        ["bench", "suite.json", "--export", "decay.csv", "--out", "new"],
        ["bench", "mine.py", "--export", "decay.csv"],
        ["bench", "decay.yaml", "--out", "out", "--export", "store.csv"],
        ["report", "out"],
        [*FIT, "--plot", "link.png"],
    ],
    ids=" ".join,
)
def test_no_output_replaces_an_input(folder, capfd, arguments):
    before = contents(folder)
    code, _, error = command(capfd, *arguments)
    assert code == 2 and "would overwrite" in error and contents(folder) == before


def test_nor_does_an_export_from_python(folder):
    study = nlp.benchmark("decay.yaml", "auto")
    with pytest.raises(nlp.NlpError, match="would overwrite"):
        study.to_csv("decay.csv")
    assert Path("decay.csv").read_text() == DATA and study.to_csv("runs.csv") == Path("runs.csv").read_text()


def test_an_earlier_export_is_replaced(folder, capfd):
    assert [command(capfd, "bench", "decay.yaml", "--export", "runs.json")[0] for _ in range(2)] == [0, 0]


def test_a_plot_that_cannot_be_finished_leaves_the_old_one(folder, capfd, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("fit.png").write_text("old")
    before = contents(folder)
    monkeypatch.setattr("os.fsync", full)
    code, _, error = command(capfd, *FIT, "--plot", "fit.png")
    assert code == 2 and "no space" in error and contents(folder) == before


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_after_a_signal_the_stores_one_file_holds_every_run(tmp_path, number):
    log, out = tmp_path / "log", tmp_path / "out"
    solver = f"gated[log={log}, gate={tmp_path / 'gate'}, after=5]"
    arguments = ["bench", "meyer/rosenbrock", "--replicates", "9", "--plugin", UNRULY, "--solver", solver, "--out", out]
    with subprocess.Popen([*NLP, *arguments]) as process:
        try:
            wait_until(lambda: len(lines(log)) == 6)
        finally:
            process.send_signal(number)
    assert process.returncode == -number and os.listdir(out) == ["study.sqlite"]
    assert len(nlp.Study.open(shutil.copy(out / "study.sqlite", tmp_path))) == 5


def test_runs_that_share_commits_are_all_kept_when_the_study_is_interrupted(tmp_path, monkeypatch):
    def interrupt(done, total):
        stored.append(len(nlp.Study.open(tmp_path)))
        if done == 30:
            raise KeyboardInterrupt

    stored = []
    monkeypatch.setattr(store, "_COMMIT_ALLOWANCE", -1e9)  # as on a very slow disk
    with pytest.raises(KeyboardInterrupt):
        nlp.benchmark(DECAY, "levmar", replicates=50, out=tmp_path, progress=interrupt)
    assert stored[-1] < 30 and len(nlp.Study.open(tmp_path)) == 30


def as_nobody(code, folder):
    """Root may write anywhere, so it gives that up once everything is imported."""
    script = f"""
        import os, nlp_framework as nlp
        list(nlp.benchmark("hs/1", "sqp"))
        os.chdir({str(folder)!r})
        if not os.geteuid():
            os.setuid(65534)
        {code}
    """
    return subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True)


def test_a_killed_study_of_format_1_opens_whole_in_a_read_only_folder():

    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        live, folder = Path(name, "live.sqlite"), Path(name, "study")
        folder.mkdir()
        shutil.copy(Path(__file__).with_name("format-1") / "study.sqlite", live)
        with closing(sqlite3.connect(live, isolation_level=None)) as database:
            database.executescript(
                "CREATE TEMP TABLE kept AS SELECT * FROM runs; DELETE FROM runs;"
                "PRAGMA journal_mode = WAL; INSERT INTO runs SELECT * FROM kept"
            )
            for suffix in ("", "-wal"):
                os.chmod(shutil.copy(f"{live}{suffix}", folder / f"study.sqlite{suffix}"), 0o444)
        os.chmod(name, 0o755)
        folder.chmod(0o555)
        done = as_nobody("print(len(nlp.Study.open('.').records))", folder)
        assert done.stdout == "6\n", done.stderr


@pytest.mark.parametrize(
    "call",
    [
        "nlp.benchmark('mgh/beale', solver, timeout=30).records[0]['solved']",
        "nlp.check(solver).checks[0].status == 'passed'",
    ],
)
def test_a_solver_may_use_openmp_after_the_caller_has(tmp_path, call):
    (tmp_path / "team.c").write_text(
        "int team(void) { int n = 0;\n#pragma omp parallel num_threads(2) reduction(+:n)\nn++;\nreturn n; }"
    )
    if subprocess.run(["cc", "-shared", "-fPIC", "-fopenmp", "team.c", "-o", "team.so"], cwd=tmp_path).returncode:
        pytest.skip("the compiler has no OpenMP")
    script = f"""
        import ctypes, nlp_framework as nlp
        team = ctypes.CDLL("./team.so").team
        assert team() == 2
        newton = next(solver for solver in nlp.solvers() if solver.name == "trust-region")
        solver = nlp.solver("parallel")(lambda run: newton(run) if team() == 2 else None)
        print({call})
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr

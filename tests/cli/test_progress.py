"""The progress line, in a pseudo-terminal. Each solve lasts because its callable sleeps, or because it never ends."""

import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from nlp_framework.solving.progress_line import describe

CLEARED = "\r\x1b[K\r"
SLOW = """
import threading, time
import nlp_framework as nlp

def slow(seconds, then=lambda: None):
    began = []

    def objective(x):
        began.append(time.monotonic())
        if began[-1] < began[0] + seconds:
            time.sleep(0.2)
        else:
            then()
        return (x[0] - 1) ** 4 + x[1] ** 4 + 7

    return nlp.Problem.from_functions([30, 20], objective=objective, gradient=lambda x: 4 * (x - [1, 0]) ** 3)

problem, endless = slow(2.5), slow(1e9)

@nlp.solver("dawdle")
def dawdle(run):
    began = time.monotonic()
    for k in range(10**9):
        time.sleep(0.0001)
        run.iterate(run.start + 1e-9 * k) if k < 3 else run.objective(run.start + 1e-9 * k)
        if time.monotonic() > began + 2.5:
            break
"""
NLP = ["-m", "nlp_framework"]
SCRIPTS = {
    "script": "nlp.solve(problem, 'l-bfgs')",
    "error": "nlp.solve(slow(2.5, lambda: 1 / 0), 'l-bfgs')",
    "nested": "nlp.solve(slow(0, lambda first=[1]: first and first.pop() and nlp.solve(problem, 'l-bfgs')), 'newton')",
    "short": "nlp.solve('mgh/wood')",
    "thread": "threading.Thread(target=nlp.solve, args=(problem,)).start()",
    "callback": "nlp.solve(problem, callback=lambda iterate: None)",
}
COMMANDS = {
    "solve": [*NLP, "solve", "slow.py:problem"],
    "fit": [*NLP, "fit", "data.csv", "y ~ a * x", "--start", "a=1", "--plugin", "slow.py", "--solver", "dawdle"],
    "interrupted": [*NLP, "solve", "slow.py:endless", "--solver", "conjugate-gradient[min_iterations=9999]"],
    "json": [*NLP, "solve", "slow.py:problem", "--json"],
    "option": [*NLP, "solve", "slow.py:problem", "--no-progress"],
    "variable": [*NLP, "solve", "slow.py:problem"],
    "pipe": [*NLP, "solve", "slow.py:problem"],
    "narrow": [*NLP, "solve", "slow.py:problem"],
    "study": [*NLP, "bench", "slow.py:problem", "--solver", "l-bfgs"],
    **{name: ["-c", f"from slow import *; {script}"] for name, script in SCRIPTS.items()},
}


def run_in_terminal(name, folder):
    """All that is written, to either stream."""
    reader, writer = os.pipe() if name == "pipe" else pty.openpty()
    if name != "pipe":
        fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 24, 20 if name == "narrow" else 100, 0, 0))
    variables = os.environ | {"TERM": "xterm", "NLP_PROGRESS": "0" if name == "variable" else ""}
    command, written, waiting = [sys.executable, *COMMANDS[name]], b"", name == "interrupted"
    with subprocess.Popen(command, cwd=folder, env=variables, stdout=writer, stderr=writer) as process:
        os.close(writer)
        with suppress(OSError):  # which is how a terminal ends
            while chunk := os.read(reader, 4096):
                written += chunk
                if waiting and b"iteration" in written:
                    process.send_signal(signal.SIGINT)
                    waiting = False
    os.close(reader)
    return written.decode()


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """They mostly sleep, so they run side by side."""
    folder = tmp_path_factory.mktemp("progress")
    (folder / "slow.py").write_text(SLOW)
    (folder / "data.csv").write_text("x,y\n1,2\n2,4.1\n3,5.9\n")
    with ThreadPoolExecutor(len(COMMANDS)) as pool:
        return dict(zip(COMMANDS, pool.map(lambda name: run_in_terminal(name, folder), COMMANDS), strict=True))


def lines(text):
    return re.findall("\r(\\d+:\\d\\d  [^\r\n]*)\x1b\\[K\r", text)


@pytest.mark.parametrize(
    ("name", "method", "after"),
    [
        ("solve", "trust-region", "converged"),
        ("fit", "dawdle", "a"),
        ("script", "l-bfgs", ""),
        ("error", "l-bfgs", "ZeroDivisionError"),
        ("interrupted", "conjugate-gradient", ""),
    ],
)
def test_a_long_solve_has_one_line_that_is_cleared_before_anything_else_is_printed(written, name, method, after):
    during, cleared, rest = written[name].partition(CLEARED)
    assert re.fullmatch(rf"0:\d\d  {method}  iteration \d+  objective [\d.e+]+", lines(during)[0])
    assert cleared and "\n" not in during and after in rest and not lines(rest)


@pytest.mark.parametrize("name", ["short", "thread", "callback"])
def test_other_solves_write_nothing(written, name):
    assert written[name] == ""


@pytest.mark.parametrize("name", ["option", "variable", "pipe"])
def test_it_can_be_turned_off_and_stays_out_of_pipes(written, name):
    assert "converged" in written[name] and "\x1b[K" not in written[name]


def test_json_and_studies_have_no_such_line(written):
    assert json.loads(written["json"])["success"]
    assert "l-bfgs" in written["study"] and not lines(written["study"])


def test_a_solve_within_another_is_not_shown(written):
    assert "newton" in written["nested"] and "l-bfgs" not in written["nested"]


def test_the_line_fits_a_narrow_terminal(written):
    assert {len(line) for line in lines(written["narrow"])} == {19}


def test_the_wording():
    expected = "12:05  sqp  iteration 1,200  objective -1.2345679  violation 1e-05"
    assert describe(725.9, "sqp[scale=true]", (1200, -1.23456789, 1e-5), True) == expected
    assert describe(2, "\x1b[2J", None, True) == "0:02  ?"

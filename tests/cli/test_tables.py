"""Tables fit a terminal and lose nothing; a pipe gets whole lines."""

import fcntl
import os
import pty
import random
import struct
import subprocess
import termios
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest
from harness.harness_kit import NLP, command
from rich.cells import cell_len

from nlp_framework.cli.tables import lay_out

DATA = Path(__file__).parents[1] / "release" / "format-1" / "decay.csv"


def in_terminal(width, *arguments):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, width, 0, 0))
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    shown = b""
    with subprocess.Popen([*NLP, *arguments], stdout=theirs, env=environment), suppress(OSError):
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal:
            while piece := terminal.read(4096):
                shown += piece
    return shown.decode().splitlines()


@pytest.mark.parametrize(
    "arguments",
    [
        ["bench", "mgh/box-3d", "hs/2", "--solver", "levmar", "--solver", "quasi-newton[update=ddfp]"],
        ["solvers"],
        ["solve", "hs/71", "--history"],
        ["fit", str(DATA), "y ~ a * exp(-k * t)", "--start=a=300", "--start=k=0.2", "--profile", "--bootstrap"],
        ["check", "dfo-ls"],
        ["solvers", "sqp"],
        ["problems", "meyer"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_terminal_is_filled_and_not_overrun(arguments):
    assert 60 < max(map(cell_len, in_terminal(80, *arguments))) <= 80


def test_columns_asks_for_a_width_and_a_pipe_otherwise_gets_whole_rows(capfd, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    monkeypatch.setenv("LINES", "24")
    assert max(map(len, command(capfd, "solvers")[1].splitlines())) > 100
    monkeypatch.delenv("LINES")
    assert max(map(len, command(capfd, "solvers")[1].splitlines())) <= 70


@pytest.mark.parametrize("seed", range(40))
def test_no_table_is_too_wide_or_loses_a_character(seed):
    draw = random.Random(seed)
    left, numbers, width = draw.randint(1, 4), draw.randint(0, 14), draw.randint(40, 120)
    headings = draw.randint(0, left - 1)
    rows = [
        [" ".join("aβ中["[: draw.randint(1, 4)] * draw.randint(0, 9) for _ in range(3)) for _ in range(left)]
        + [str(draw.randrange(10 ** draw.randint(1, 12))) for _ in range(numbers)]
        for _ in range(5)
    ]
    lines = list(lay_out(["long header"] * (left + numbers), rows, left, headings, width))
    assert max(map(cell_len, lines)) <= width
    assert Counter(cell for row in rows for cell in row[left:]) <= Counter(" ".join(lines).split())
    assert Counter("".join(cell for row in rows for cell in row).replace(" ", "")) <= Counter("".join(lines))


def test_a_large_study_prints_its_summary_first(capfd):
    small, large = (command(capfd, "bench", name, "--solver", "levmar")[1] for name in ("mgh/wood", "mgh"))
    assert small.split()[:2] == ["problem", "start"] and large.split()[:2] == ["solver", "solved"]
    assert "mgh/wood" in large

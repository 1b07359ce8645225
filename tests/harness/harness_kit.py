"""What the harness's tests share."""

import json
import subprocess
import sys
import time
from pathlib import Path

UNRULY = Path(__file__).with_name("harness_unruly.py")
NLP = [sys.executable, "-m", "nlp_framework"]

DECAY = {
    "name": "decay",
    "parameters": {"a": 1, "b": 0.5},
    "model": "y ~ a * exp(-b * t)",
    "data": {"t": [0, 1, 2, 3, 4], "y": [2.1, 1.2, 0.76, 0.44, 0.28]},
}


def command(capfd, *arguments):
    """Runs `nlp` in this process. Returns its exit code, output and errors."""
    import warnings

    from nlp_framework.cli import main

    capfd.readouterr()
    try:
        with warnings.catch_warnings():
            main([str(argument) for argument in arguments])
    except SystemExit as ending:
        return (ending.code, *capfd.readouterr())


def bench_json(*arguments, **keywords):
    done = subprocess.run([*NLP, "bench", *map(str, arguments), "--json"], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def timeless(records):
    return [{key: value for key, value in record.items() if key != "seconds"} for record in records]


def lines(path):
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

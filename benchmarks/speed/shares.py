"""The share of each workload's time that is the model's own arithmetic. It needs Linux's `perf`.

python -m benchmarks.speed.shares [NIST_FOLDER]
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nlp_framework as nlp
from benchmarks.speed import bulk, nist
from benchmarks.speed.models import LONG, SHORT
from benchmarks.speed.timing import seconds
from nlp_framework.linalg import simd

# The tape's kernels, its loop over scalars, and the C library's functions. The other kernels are linear algebra.
ALGEBRA = "gram|total_lanes|survey|solve|invert|multiply|dot|add|choose|fold|axpy|rotate|sum"
MODEL = re.compile(rf"\] (portable|avx2|avx512)_(?!({ALGEBRA})\b)|run_scalars|libm\.so")
SECONDS = 3


def share(calls: list[Callable[[], Any]]) -> float:
    """Each call gets the same time, as in a geometric mean."""
    for call in calls:
        call()
    with tempfile.TemporaryDirectory() as folder:
        samples = f"{folder}/samples"
        command = ["perf", "record", "-q", "-e", "cpu-clock", "-F", "5000", "-o", samples, "-p", str(os.getpid())]
        with subprocess.Popen(command) as perf:
            time.sleep(1)  # until it has attached
            for call in calls:
                seconds(call, SECONDS / len(calls))
            perf.send_signal(signal.SIGINT)
        report = subprocess.check_output(["perf", "report", "-q", "--stdio", "-s", "dso,sym", "-i", samples], text=True)
    return sum(float(line.split("%")[0]) for line in report.splitlines() if MODEL.search(line)) / 100


def workloads() -> Iterator[tuple[str, list[Callable[[], Any]]]]:
    yield (
        "fit_many",
        [partial(nlp.fit_many, m.formula, m.many_data(bulk.FITS), m.named_start, threads=1) for m in SHORT],
    )
    samples = [(m, m.many_data(1)) for m in SHORT]
    fits = [nlp.fit(m.formula, {"x": data["x"], "y": data["y"][0]}, m.named_start) for m, data in samples]
    yield "bootstrap", [partial(fit.bootstrap, bulk.SAMPLES, threads=1) for fit in fits]
    long = [partial(bulk.long_fit, m, m.long_data(bulk.ROWS)) for m in LONG]
    yield "a million rows", list(long)
    yield "the same, portable", [partial(bulk.with_kernels, simd.LEVELS[0], call) for call in long]
    for folder in sys.argv[1:]:
        yield "NIST", [partial(nlp.solve, case.problem, start=case.x0) for case in nist.load_cases(Path(folder))]
    yield "hs", [partial(nlp.solve, nlp.load(name), "sqp") for name in nlp.problems() if name.startswith("hs/")]


if __name__ == "__main__":
    for workload, calls in workloads():
        print(f"{workload}: {share(calls):.0%}", flush=True)

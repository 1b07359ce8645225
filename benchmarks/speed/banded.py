"""Banded problems with a million variables, each in a fresh process: the time to load and to solve, and the memory."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import nlp_framework as nlp
from benchmarks.speed.outcome import Outcome, solve
from benchmarks.speed.timing import Row, spell

PROBLEMS = ("sparse/chained-rosenbrock", "sparse/broyden-tridiagonal")  # n variables, and one minimum for every n
SECONDS, GIGABYTES = 60, 4  # the targets
PATIENCE = 5 * SECONDS


class Cost(NamedTuple):
    outcome: Outcome
    load: float = math.nan
    gigabytes: float = math.nan

    @property
    def seconds(self) -> float:
        return self.load + self.outcome.seconds if self.outcome.solved else math.inf

    def __str__(self) -> str:
        if math.isnan(self.load):
            return self.outcome.verdict
        return (
            f"{self.outcome.verdict} in {self.outcome.iterations} iterations, error {self.outcome.error:.0e}, "
            f"load {spell(self.load)}, solve {spell(self.outcome.seconds)}, peak {self.gigabytes:.2f} GB"
        )


def measure(name: str, n: int, solver: str) -> Cost:
    reference = nlp.load(name).reference.objective
    began = time.process_time()
    try:
        problem = nlp.load(name, n=n)
    except nlp.ProblemError as error:
        return Cost(Outcome.refused(error))
    load = time.process_time() - began
    outcome = solve(problem, solver, reference, PATIENCE)
    # Not getrusage, whose peak is inherited from the parent.
    kibibytes = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return Cost(outcome, load, kibibytes * 1024 / 1e9)


def in_a_fresh_process(name: str, n: int, solver: str) -> Cost:
    command = [sys.executable, "-m", "benchmarks.speed.banded", name, str(n), solver]
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=2 * PATIENCE)
    except subprocess.SubprocessError as error:
        return Cost(Outcome.refused(error))
    outcome, *rest = json.loads(done.stdout)
    return Cost(Outcome(*outcome), *rest)


def million(solver: str = "auto", n: int = 10**6) -> Iterator[Row]:
    for name in PROBLEMS:
        tenth, whole = (in_a_fresh_process(name, size, solver) for size in (n // 10, n))
        note = f"{whole}{f', above the target of {GIGABYTES}' if whole.gigabytes > GIGABYTES else ''}; "
        note += f"at {n // 10:,}: {tenth}"
        if whole.outcome.solved and tenth.outcome.solved:
            note += f"; ten times the size takes {whole.seconds / tenth.seconds:.1f} times as long"
        yield Row(f"`{name}`, {n:,} variables, a minute over load and solve", "none", whole.seconds, SECONDS, 1, note)


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])))

"""The 54 NIST runs, by each route into the framework."""

import ctypes
import itertools
import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy.optimize import least_squares, leastsq

import nlp_framework as nlp
from benchmarks.speed.peer_code import minpack_callback, numpy_callables
from benchmarks.speed.timing import Row, seconds, side_by_side

DRIVER = """
#include <cminpack.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

void fit(cminpack_funcder_mn function, double *data, int m, int n, const double *start, double *x, int repeats) {
    double *work = malloc(sizeof(double) * (m * n + 2 * m + 5 * n)), *r = work + m * n, *w = r + 2 * m;
    int pivots[64], calls, jacobians;
    while (repeats--) {
        memcpy(x, start, n * sizeof(double));
        lmder(function, data, m, n, x, r, work, m, 1e-15, 1e-15, 1e-15, 10000, w, 1, 100, 0, &calls, &jacobians, pivots,
              w + n, w + 2 * n, w + 3 * n, w + 4 * n, r + m);
    }
    free(work);
}
"""
REPEATS = 20
LEASTSQ = "SciPy `leastsq`, exact Jacobian"


class Case:
    """One data set from one start, which `problem` has as its own."""

    def __init__(self, whole: nlp.Problem, start: np.ndarray) -> None:
        content = whole.to_dict()
        self.formula, self.data = content["model"], content["data"]
        self.start = dict(zip(whole.names, start.tolist(), strict=True))
        self.problem = nlp.Problem.from_dict({"model": self.formula, "data": self.data, "parameters": self.start})
        self.x0 = start.copy()
        self.certified = np.array([whole.reference.parameters[name] for name in whole.names])
        self.residuals, self.jacobian = numpy_callables(self.problem)
        self.leastsq = partial(leastsq, self.residuals, self.x0, Dfun=self.jacobian)

    def digits(self, x: np.ndarray) -> float:
        return -np.log10(max(np.max(np.abs(x / self.certified - 1)), 1e-11))


def load_cases(folder: Path) -> list[Case]:
    return [Case(problem, start) for problem in map(nlp.load, sorted(folder.glob("*.dat"))) for start in problem.starts]


def accuracy(cases: list[Case], ours: list[np.ndarray], theirs: list[np.ndarray], digits: int) -> str:
    counts = [sum(case.digits(x) >= digits for case, x in zip(cases, side, strict=True)) for side in (ours, theirs)]
    return f"runs with {digits} digits: {counts[0]} against {counts[1]}"


def against_minpack(cases: list[Case]) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(folder, "nist.c"), Path(folder, "nist.so")
        source.write_text(DRIVER + "".join(minpack_callback(case.problem, f"f{k}") for k, case in enumerate(cases)))
        flags = ["-O3", "-march=native", "-shared", "-fPIC", "-I/usr/include/cminpack-1"]
        if subprocess.run(["cc", *flags, source, "-o", library, "-lcminpack", "-lm"], capture_output=True).returncode:
            print("Skipped C MINPACK, which needs libcminpack-dev.")
            return
        minpack = ctypes.CDLL(str(library))
    pairs, answers = [], []
    for k, case in enumerate(cases):
        data = np.array(list(case.data.values()))
        answers.append(np.empty(len(case.x0)))
        arrays = [array.ctypes for array in (data, case.x0, answers[-1])]
        sizes = data.shape[1], len(case.x0)
        theirs = partial(minpack.fit, minpack[f"f{k}"], arrays[0], *sizes, *arrays[1:], REPEATS)
        pairs.append((partial(nlp.solve, case.problem, start=case.x0), theirs))
    ours, theirs = side_by_side(pairs)
    note = accuracy(cases, [nlp.solve(case.problem).x for case in cases], answers, 8)
    yield Row(
        "NIST 54, `nlp.solve(problem, start=array)`",
        "C MINPACK `lmder`, exact Jacobian, tolerances 1e-15",
        ours,
        theirs / REPEATS,
        4,
        note,
    )


def against_leastsq(cases: list[Case]) -> Iterator[Row]:
    serial = itertools.count()

    def new_formula(case: Case) -> Any:
        # A name that has not been seen before defeats the cache.
        name = f"p{next(serial)}"
        start = {name if key == "b1" else key: value for key, value in case.start.items()}
        formula = case.formula.replace("b1", name)
        began = time.perf_counter()
        nlp.fit(formula, case.data, start)
        return time.perf_counter() - began

    loaded, seen, theirs = side_by_side(
        (
            partial(nlp.solve, case.problem),
            partial(nlp.fit, case.formula, case.data, case.start),
            case.leastsq,
        )
        for case in cases
    )
    answers = [case.leastsq()[0] for case in cases]
    note = accuracy(cases, [nlp.fit(case.formula, case.data, case.start).x for case in cases], answers, 8)
    yield Row("NIST 54, `nlp.solve` on a loaded problem", LEASTSQ, loaded, theirs, 10)
    yield Row("NIST 54, `nlp.fit`, formula seen before", LEASTSQ, seen, theirs, 8, note)
    times = [
        (np.median([new_formula(case) for _ in range(15)]), min(seconds(call) for _ in range(3)))
        for case in cases
        for call in [case.leastsq]
    ]
    fresh, theirs = map(geometric_mean, zip(*times, strict=True))
    yield Row("NIST 54, `nlp.fit`, a new formula each time", LEASTSQ, fresh, theirs, 1)


def with_callables(cases: list[Case]) -> Iterator[Row]:
    for exact in (False, True):
        calls = []
        for case in cases:
            jacobian = case.jacobian if exact else None

            def ours(case: Case = case, jacobian: Any = jacobian) -> Any:
                return nlp.solve(nlp.Problem.from_functions(case.x0, residuals=case.residuals, jacobian=jacobian))

            trf = partial(least_squares, case.residuals, case.x0, jacobian or "2-point")
            calls.append((ours, trf, partial(leastsq, case.residuals, case.x0, Dfun=jacobian)))
        mine, trf, lm = side_by_side(calls, rounds=3)
        answers = [call[0]().x for call in calls]
        workload = f"NIST 54, Python callables, {'with' if exact else 'without'} a Jacobian"
        notes = [accuracy(cases, answers, [call[1]().x for call in calls], 6)]
        notes += [accuracy(cases, answers, [call[2]()[0] for call in calls], 6)]
        yield Row(workload, "SciPy `least_squares`", mine, trf, 4, notes[0])
        yield Row(workload, "SciPy `leastsq`", mine, lm, 1, notes[1])

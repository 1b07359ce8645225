"""Many rows and many fits, on several models each, and what a second thread gains."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from functools import partial
from hashlib import sha256
from statistics import geometric_mean
from typing import Any

import numpy as np

import nlp_framework as nlp
from benchmarks.speed.models import LONG, SHORT, Model
from benchmarks.speed.timing import Row, best_times
from nlp_framework.linalg import simd

PEER = "`curve_fit`, exact Jacobian"
ROWS, FITS, SAMPLES = 10**6, 20_000, 1000


def check_agreement(ours: np.ndarray, theirs: np.ndarray) -> None:
    """A wrong Jacobian would slow the peer down unnoticed."""
    np.testing.assert_allclose(theirs, ours, rtol=1e-3, atol=1e-4)


def compare(workload: str, peer: str, models: list[Model], times: list[Any], target: float, note: str = "") -> Row:
    """`times` has ours and theirs for each model."""
    ratios = [theirs / ours for ours, theirs in times]
    each = ", ".join(f"{model.name} {ratio:.3g}" for model, ratio in zip(models, ratios, strict=True))
    ours, theirs = map(geometric_mean, zip(*times, strict=True))
    return Row(workload, peer, ours, theirs, target, f"{each}; {note}" if note else each)


def long_fit(model: Model, data: dict[str, np.ndarray], threads: int = 1) -> dict[str, float]:
    return nlp.fit(model.formula, data, model.named_start, threads=threads).standard_errors


def with_kernels(level: str, call: Callable[[], Any]) -> None:
    before = simd.selected()
    simd.select(level)
    call()
    simd.select(before)


def second_core(duration: float) -> str:
    """What a second thread gains on plain hashing that takes as long, since a shared machine may not give two cores."""
    piece = bytes(1 << 16)
    half = piece * round(duration / 2 / best_times([partial(sha256, piece)])[0])

    def two_threads() -> None:
        helper = threading.Thread(target=sha256, args=(half,))
        helper.start()
        sha256(half)
        helper.join()

    one, two = best_times((partial(sha256, half), two_threads), least=0.1)
    return f"hashing for as long gains {2 * one / two:.2f}"


def on_two_threads(workload: str, models: list[Model], times: list[Any]) -> Row:
    """`times` has those of two threads and of one, for each model."""
    note = second_core(geometric_mean(one for _, one in times))
    return compare(f"{workload} on two threads", "one thread", models, times, 1.8, note)


def memory_beyond_data() -> float:
    """In MB: how far a fit with standard errors raises the peak of a fresh process."""
    script = (
        "from benchmarks.speed.bulk import *; model = LONG[0];"
        "long_fit(model, model.long_data(100)); data = model.long_data(ROWS);"
        "peak = lambda: int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); before = peak();"
        "long_fit(model, data); print((peak() - before) / 1000)"
    )
    return float(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)


def million_rows() -> Iterator[Row]:
    times = []
    for model in LONG:
        data = model.long_data(ROWS)
        ours, theirs = partial(long_fit, model, data), partial(model.curve_fit, data["x"], data["y"], model.start)
        check_agreement(nlp.fit(model.formula, data, model.named_start).x, theirs())
        capped = [partial(with_kernels, level, ours) for level in ("avx2", "portable")]
        times.append(best_times((theirs, ours, *capped, partial(ours, 2)), rounds=4, least=0.1))
    workload, note = "A million rows, 6 to 8 parameters", f"{memory_beyond_data():.0f} MB beyond the data"
    yield compare(workload, PEER, LONG, [(row[1], row[0]) for row in times], 25, note)
    yield compare("The same with `NLP_SIMD=avx2`", PEER, LONG, [(row[2], row[0]) for row in times], 0)
    yield compare("The same with `NLP_SIMD=portable`", PEER, LONG, [(row[3], row[0]) for row in times], 10)
    yield on_two_threads("A million rows", LONG, [(row[4], row[1]) for row in times])


def many_fits() -> Iterator[Row]:
    times = []
    for model in SHORT:
        data = model.many_data(FITS)
        ours = partial(nlp.fit_many, model.formula, data, model.named_start)

        def theirs(model: Model = model, data: Any = data) -> list[np.ndarray]:
            return [model.curve_fit(data["x"], y, model.start) for y in data["y"][: FITS // 20]]

        check_agreement(ours().x[: FITS // 20], np.array(theirs()))
        peer, one, two = best_times((theirs, partial(ours, threads=1), partial(ours, threads=2)), least=0.2)
        times.append((20 * peer, one, two))
    workload, note = f"`fit_many`, {FITS:,} fits of 64 rows", "the loop is timed on a twentieth of the fits"
    yield compare(workload, f"a loop over {PEER}", SHORT, [(one, peer) for peer, one, _ in times], 80, note)
    yield on_two_threads("`fit_many`", SHORT, [(two, one) for _, one, two in times])


def bootstrap() -> Iterator[Row]:
    times = []
    for model in SHORT:
        data = model.many_data(1)
        x, y = data["x"], data["y"][0]
        fit = nlp.fit(model.formula, {"x": x, "y": y}, model.named_start)

        def ours(threads: int, fit: Any = fit) -> dict[str, float]:
            return fit.bootstrap(SAMPLES, seed=0, threads=threads).standard_errors

        def theirs(model: Model = model, x: Any = x, y: Any = y, start: Any = fit.x) -> np.ndarray:
            picks = np.random.default_rng(0).integers(len(x), size=(SAMPLES, len(x)))
            return np.std([model.curve_fit(x[rows], y[rows], start) for rows in picks], axis=0, ddof=1)

        check_agreement(np.array(list(ours(1).values())), theirs())
        times.append(best_times((theirs, partial(ours, 1), partial(ours, 2)), least=0.1))
    workload = f"A bootstrap of {SAMPLES:,}"
    yield compare(workload, f"a loop over {PEER}", SHORT, [(one, peer) for peer, one, _ in times], 80)
    yield on_two_threads("A bootstrap", SHORT, [(two, one) for _, one, two in times])

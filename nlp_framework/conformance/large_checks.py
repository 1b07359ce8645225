"""The checks for sparse storage and for Hessian-vector products."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nlp_framework.conformance.large_cases import Chain
from nlp_framework.conformance.report import Failed, Skipped
from nlp_framework.conformance.subject import NEAR, Subject, describe, expect_solution
from nlp_framework.errors import UnsupportedProblem

LARGE = 2_000
"""Copies of five parameters. A dense Hessian of so many takes 800 MB, and the dense rows of one kind 480 MB."""
HEADROOM = 400_000_000
"""The bytes that a large solve may add to the process: less than either matrix, and ample for all else."""
FOR_A_THREAD = 48_000_000
"""What a BLAS reserves for each further thread, and hardly touches."""
MODERATE = 30
"""Copies for the products: enough to count as sparse, and few enough for a solver with dense storage."""


@contextmanager
def _rationed() -> Iterator[None]:
    """Raises MemoryError past the headroom: at once where the system has such a limit, and else at the end."""
    import resource

    def peak() -> int:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    status, before, resident = Path("/proc/self/status"), resource.getrlimit(resource.RLIMIT_DATA), peak()
    used = re.search(r"VmData:\s*(\d+) kB", status.read_text()) if status.exists() else None
    most = 1024 * int(used[1]) + HEADROOM + FOR_A_THREAD * ((os.cpu_count() or 1) - 1) if used else None
    if most and not 0 <= before[0] <= most:
        resource.setrlimit(resource.RLIMIT_DATA, (most, before[1]))  # the child's own
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
    if peak() - resident > HEADROOM:
        raise MemoryError(f"It took {(peak() - resident) // 10**6:,} MB.")


def _chains(subject: Subject, copies: int, kinds: list[str]) -> list[Chain]:
    return [Chain(copies, kinds, case.least_squares) for case in subject.cases(*kinds)]


def solves_large(subject: Subject, kinds: list[str], form: str) -> str | None:
    """A solver may itself refuse a kind of constraint, or an option, at this size. Then its reason is returned."""
    subject.solve(_chains(subject, MODERATE, kinds)[0].as_callables(), max_iterations=1)  # loads its libraries
    cases = _chains(subject, LARGE, kinds)
    if kinds:  # one solve, to keep a slow method within the timeout: the two forms share the two objectives out
        cases = cases[:1] if form == "formulas" else cases[-1:]
    for case in cases:
        problem, where = getattr(case, f"as_{form}")(), f"{describe(case)}, of {len(case.start):,} parameters"
        try:
            with _rationed():
                result = subject.solve(problem)
        except (MemoryError, UnsupportedProblem) as error:
            if isinstance(error, UnsupportedProblem) and "would be a dense matrix" not in str(error):
                if kinds or subject.options:
                    return f"It declines at this size: {error}"
                raise
            raise Failed(
                f"On {where}, it needed a dense matrix, although it declares sparse storage. Keep the run's matrices "
                f"sparse: use no toarray() and no np.eye(n). {type(error).__name__}: {error}"
            ) from None
        expect_solution(result, case.solution, f"{where}, given as {form}")
    return None


class _Operator:
    """A Hessian that tells of each product, which `hook` may replace."""

    def __init__(self, hook: Callable[[np.ndarray], np.ndarray], matrix: Any) -> None:
        self._hook, self._matrix, self.toarray = hook, matrix, matrix.toarray

    def matvec(self, vector: np.ndarray) -> np.ndarray:
        return self._hook(self._matrix @ vector)

    __matmul__ = matvec


def _extremes(subject: Subject) -> list[Chain]:
    return _chains(subject, MODERATE, []) + (_chains(subject, MODERATE, subject.kinds) if subject.kinds else [])


def takes_products(subject: Subject) -> None:
    """No check, but the question whether `solves_by_products` applies. It looks at the first two steps."""
    taken: list[bool] = []
    seen: list[bool] = []

    def hook(product: np.ndarray) -> np.ndarray:
        taken.append(True)
        return product

    def callback(iterate: Any) -> bool:
        seen.extend(taken)
        return iterate.iteration >= 2

    for case in _extremes(subject):
        taken.clear()
        problem = case.as_callables(partial(_Operator, hook))
        result = subject.solve(problem, callback=callback, max_evaluations=20, max_seconds=2)
        if seen or (taken and not result.check_evaluations.hessian):  # the verdict's own do not count
            return
    raise Skipped("It takes no products.")


def solves_by_products(subject: Subject) -> None:
    for case in _extremes(subject):
        forms = {
            "formulas": case.as_formulas(),
            "callables with sparse Hessians": case.as_callables(),
            "callables with Hessians that are operators": case.as_callables(partial(_Operator, np.asarray)),
            "callables whose products are differenced": case.as_callables(None),
        }
        for form, problem in forms.items():
            expect_solution(subject.solve(problem), case.solution, f"{describe(case)}, given as {form}")
        undefined = case.as_callables(partial(_Operator, lambda product: product * np.nan))
        result = subject.solve(undefined, max_iterations=50, max_evaluations=1000)
        if not np.isfinite(result.x).all() or (result.success and np.abs(result.x - case.solution).max() > NEAR):
            raise Failed(f"On {describe(case)} and products that are NaN, it did not end at its last good point.")

"""What happens inside a worker: one run, timed without its set-up, and packed for the store."""

import json
import math
import sys
import traceback
import types
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from nlp_framework.api import solve
from nlp_framework.core.history import read_rows
from nlp_framework.errors import DataError, NlpError, PluginError, ProblemError, UnsupportedProblem
from nlp_framework.harness.store import Finding
from nlp_framework.harness.suite import Entrant
from nlp_framework.problem.problem import FormulaProblem, Problem
from nlp_framework.solving.result import FORMAT, Evaluations, Result, plain

SET_UP_SECONDS = 300.0
"""What loading and compiling may take, which is not charged to a run's time-out."""

_FIELDS = tuple(name for name in Result._FIELDS if name not in ("problem", "solver", "history"))
_LARGEST_HESSIAN = 1000  # parameters: beyond, a Hessian that nobody may want is too dear to compile in advance
_QUICK = 0.1  # seconds: in a longer run, a cold start does not show


def no_result(status: str, message: str, seconds: float | None = None, warnings: Sequence[str] = ()) -> Finding:
    """A run that gave no Result. It has a Result's keys all the same."""
    fields = {"start_objective": None, "format": FORMAT} | dict.fromkeys(_FIELDS)
    counts = dict.fromkeys(Evaluations._fields)
    fields |= {"status": status, "success": False, "message": message, "seconds": seconds, "warnings": list(warnings)}
    fields |= {"evaluations": counts, "check_evaluations": counts, "x": [], "methods": [], "active": []}
    fields |= {"parameters": {}, "constraints": {}, "multipliers": {}}
    return Finding(status, None, None, seconds, json.dumps(fields), b"", zlib.compress(b"[]"))


def to_retry(message: str) -> Finding:
    """A crash with a cause outside the code. It counts as having had no time, so resuming makes the run again."""
    return no_result("crashed", message)._replace(seconds=0.0)


class Runner:
    def __init__(self, problems: Mapping[int, Problem], entrants: Sequence[Entrant], repeats: int) -> None:
        self.problems, self.entrants, self.repeats = dict(problems), entrants, repeats
        self._measured: set[int] = set()
        self._warm: set[Any] = set()
        self._last_start: tuple[Any, float | None] = None, None

    def run(self, position: int, start: np.ndarray, solver: int, restart_clock: Callable[[float], None]) -> Finding:
        """`restart_clock` gives what follows a time-out of its own, of at least so many seconds."""
        problem, measures = self.problems[position], None
        if position not in self._measured:
            self._measured.add(position)
            if isinstance(problem, FormulaProblem):
                restart_clock(SET_UP_SECONDS)
                _compile(problem)
            measures = json.dumps(_measure(problem))
            restart_clock(0)
        try:
            finding = self._timed(problem, start, self.entrants[solver], restart_clock)
        except UnsupportedProblem as error:
            finding = no_result("unsupported", str(error))
        except (ProblemError, DataError) as error:
            # Without the path, which is this machine's and means nothing in a store.
            message = str(error).removeprefix(getattr(problem, "_origin", ""))
            finding = no_result("failed", message, warnings=problem.warnings)
        except BaseException as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{frame.filename.rpartition('/')[2]}, line {frame.lineno}"
            message = f"The run raised {type(error).__name__}: {str(error)[:2000]} ({place})."
            message = str(error) if isinstance(error, NlpError) else message
            # Such as a missing extra, which can be installed without changing any hash.
            passing = isinstance(error, ImportError | PluginError | MemoryError)
            finding = to_retry(message) if passing else no_result("crashed", message)
        return finding._replace(measures=measures)

    def _timed(
        self, problem: Problem, start: np.ndarray, entrant: Entrant, restart_clock: Callable[[float], None]
    ) -> Finding:
        _, solver, options = entrant
        modules = len(sys.modules)
        result = solve(problem, solver, start=start, **options)
        seconds = result.seconds
        # The first time does not count if it went on imports, or on paging compiled code in.
        compiled = isinstance(problem, FormulaProblem) and not isinstance(solver.function, types.FunctionType)
        cold = len(sys.modules) > modules or (compiled and solver not in self._warm and seconds < _QUICK)
        self._warm.add(solver)
        for _ in range(self.repeats - 1 + cold):
            restart_clock(0)
            seconds = min(seconds, solve(problem, solver, start=start, **options).seconds)
        key = id(problem), start.tobytes()
        if self._last_start[0] != key:
            self._last_start = key, _objective(problem, start)
        return _packed(result, seconds, self._last_start[1])


def _packed(result: Result, seconds: float, start_objective: float | None) -> Finding:
    fields = {"start_objective": start_objective, "format": FORMAT}
    fields |= {name: plain(getattr(result, name)) for name in _FIELDS} | {"seconds": seconds}
    rows = result.history
    try:
        history = json.dumps(rows, allow_nan=False, default=plain)
    except (ValueError, TypeError):
        history = json.dumps(plain(rows))
    # From the framework's own columns, which a solver's columns of the same names would hide.
    columns = ("objective", "violation", "iteration", "evaluations", "gradients")
    trail = [[row.get(name, math.nan) for name in columns] for row in _own_history(result)]
    trail.append([result.objective, result.violation, result.iterations, *result.evaluations[:2]])
    return Finding(
        result.status.value,
        plain(result.objective),
        plain(result.violation),
        seconds,
        json.dumps(fields),
        np.array(trail, "<f8").tobytes(),
        zlib.compress(history.encode(), 1),
    )


def _own_history(result: Result) -> list[dict[str, Any]]:
    outcome = result._outcome
    return read_rows(outcome.columns, outcome.history()) if outcome.extra_columns else result.history


def _compile(problem: FormulaProblem) -> None:
    """Tapes are compiled on first use and stay with the problem, so no solver pays for them after this."""
    with suppress(NlpError, MemoryError):  # a solver that needs the tape meets the same fault, and its record says so
        problem.gradient(problem.start)
        if problem.least_squares:
            problem.residuals(problem.start)
        if problem.n <= _LARGEST_HESSIAN:
            problem.hessian(problem.start)


def _objective(problem: Problem, x: Any) -> float | None:
    try:
        return plain(problem.objective(np.clip(problem._vector(x), problem.lower, problem.upper)))
    except Exception:  # the run itself reports it
        return None


def _measure(problem: Problem) -> dict[str, Any]:
    """The sizes from which the judge takes the problem's units."""
    known = problem.reference.parameters if problem.reference and problem.reference.objective is None else {}
    x = np.clip(problem.start, problem.lower, problem.upper)
    sizes = [problem.constraint_lower, problem.constraint_upper]
    if problem.constraint_names:
        with suppress(Exception):
            # Also the size of their terms, which may cancel at the start.
            sizes += [problem.constraints(x), np.abs(problem.constraint_jacobian(x)) @ np.abs(x)]
    size = _largest(sizes)
    # Bounds can show that the units are small. They cannot show that they are large, since they are met exactly.
    size = size or min(_largest([problem.lower, problem.upper, x]), 1.0)
    return {
        "at_starts": [_objective(problem, start) for start in problem.starts],
        "at_reference": _objective(problem, known) if len(known) == problem.n else None,
        "constraint_size": size,
    }


def _largest(arrays: Sequence[np.ndarray]) -> float:
    sizes = np.abs(np.concatenate(arrays))
    return float(sizes[sizes < 1e19].max(initial=0))  # many collections write no limit as 1e20

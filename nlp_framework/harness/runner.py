"""What happens inside a worker: one run, timed without its set-up, and packed for the store."""

import json
import random
import sys
import traceback
import types
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from nlp_framework.core.python_run import open_run
from nlp_framework.core.stops import STOPS
from nlp_framework.errors import DataError, NlpError, PluginError, ProblemError, UnsupportedProblem
from nlp_framework.harness.plan import Job
from nlp_framework.harness.store import Finding
from nlp_framework.harness.suite import Entrant
from nlp_framework.harness.variant_problem import VariantProblem
from nlp_framework.inference.fit import Fit
from nlp_framework.problem.problem import FormulaProblem, Problem
from nlp_framework.problem.shape import LEAST_SPARSE
from nlp_framework.problem.survey import persist
from nlp_framework.registry.solver import KINDS, Solver
from nlp_framework.solving.engine import new_session
from nlp_framework.solving.result import FORMAT, Evaluations, Result, plain
from nlp_framework.solving.trail import end_at, solve_watched

SET_UP_SECONDS = 300.0
"""What loading and compiling may take, which is not charged to a run's time-out."""

_FIELDS = tuple(name for name in Result._FIELDS if name not in ("problem", "solver", "history"))
_WORK = ("iterations", "evaluations", "seconds", "methods")
"""The fields that tell of a solver's work, and not of where it ended."""
_LARGEST_HESSIAN = 1000  # parameters: beyond, a Hessian that nobody may want is too dear to compile in advance
_QUICK = 0.1  # seconds: in a longer run, a cold start does not show


def no_result(status: str, message: str, seconds: float | None = None, warnings: Sequence[str] = ()) -> Finding:
    """A run that gave no Result. It has a Result's keys all the same."""
    fields = {"start_objective": None, "format": FORMAT} | dict.fromkeys(_FIELDS)
    counts = dict.fromkeys(Evaluations._fields)
    fields |= {"status": status, "success": False, "message": message, "seconds": seconds, "warnings": list(warnings)}
    fields |= {"evaluations": counts, "check_evaluations": counts, "x": [], "methods": [], "active": []}
    fields |= {"parameters": {}, "constraints": {}, "multipliers": {}, "records_iterations": False, "own_stop": None}
    return Finding(status, None, None, seconds, json.dumps(fields), b"", zlib.compress(b"[]"))


def to_retry(message: str) -> Finding:
    """A crash with a cause outside the code. It counts as having had no time, so resuming makes the run again."""
    return no_result("crashed", message)._replace(seconds=0.0)


class Attempt(NamedTuple):
    """One solve."""

    seen: Result
    """On the problem that the solver was given."""
    trail: np.ndarray
    variant: VariantProblem | None
    seed: int


class Runner:
    def __init__(self, problems: Mapping[int, Problem], entrants: Sequence[Entrant], repeats: int) -> None:
        self.problems, self.entrants, self.repeats = dict(problems), entrants, repeats
        self._measured: set[int] = set()
        self._warm: set[Any] = set()
        self._last_start: tuple[Any, float | None] = None, None

    def run(self, job: Job, restart_clock: Callable[[float], None]) -> Finding:
        """`restart_clock` gives what follows a time-out of its own, of at least so many seconds."""
        problem, measures = self.problems[job.problem], None
        if job.problem not in self._measured:
            self._measured.add(job.problem)
            if isinstance(problem, FormulaProblem):
                restart_clock(SET_UP_SECONDS)
                _compile(problem)
            measures = json.dumps(_measure(problem))
            restart_clock(0)
        try:
            finding = self._timed(problem, job, restart_clock)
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

    def _timed(self, problem: Problem, job: Job, restart_clock: Callable[[float], None]) -> Finding:
        entrant = self.entrants[job.solver]
        solver, modules = entrant.solver, len(sys.modules)
        attempt = persist(_attempt, problem, entrant, job)
        seconds = attempt.seen.seconds
        # The first time does not count if it went on imports, or on paging compiled code in.
        compiled = isinstance(problem, FormulaProblem) and not isinstance(solver.function, types.FunctionType)
        cold = len(sys.modules) > modules or (compiled and solver not in self._warm and seconds < _QUICK)
        self._warm.add(solver)
        for _ in range(self.repeats - 1 + cold):
            restart_clock(0)
            seconds = min(seconds, _attempt(problem, entrant, job).seen.seconds)
        key = id(problem), job.start.tobytes()
        if self._last_start[0] != key:
            self._last_start = key, _objective(problem, job.start)
        judged = attempt.seen
        if attempt.variant is not None:
            restart_clock(0)
            judged = persist(_judged_afresh, problem, job.start, attempt.variant.coordinates.true(judged.x), judged)
        known = {"start_objective": self._last_start[1], "seconds": seconds, "seed": attempt.seed}
        return _packed(attempt, judged, known)


def _attempt(problem: Problem, entrant: Entrant, job: Job) -> Attempt:
    solver, options = entrant.solver, entrant.options | job.budget
    seed = solver.check_options(options)[1].get("seed", job.solver_seed)
    # For a library that draws from the global generators: their state would depend on the worker's earlier runs.
    random.seed(seed)
    np.random.seed(seed % 2**32)
    variant = VariantProblem(problem, job.variant, job.start, job.seed) if any(job.variant) else None
    seen, start, truth = (variant.seen, variant.first, variant.truth) if variant else (problem, job.start, None)
    outcome, trail = solve_watched(new_session(seen, solver, options), start, seed, truth)
    return Attempt(_result(outcome), trail, variant, seed)


def _judged_afresh(problem: Problem, start: np.ndarray, x: np.ndarray, seen: Result) -> Result:
    """The framework's verdict on the true problem, for the point and the stop that a run on a variant ended with."""
    judge = Solver(lambda run: end_at(run, x, seen._outcome.own_stop), seen.solver, "objective", KINDS, (), "sparse")
    result = _result(solve_watched(new_session(problem, judge, {}), start, 0)[0])
    result.warnings += [warning for warning in seen.warnings if warning not in result.warnings]
    return result


def _result(outcome: Any) -> Result:
    result = Result() if outcome.problem._regression is None else Fit()
    result._outcome = outcome
    return result


def _packed(attempt: Attempt, judged: Result, known: dict[str, Any]) -> Finding:
    seen = attempt.seen
    fields: dict[str, Any] = {"start_objective": None, "format": FORMAT}
    fields |= {name: plain(getattr(seen if name in _WORK else judged, name)) for name in _FIELDS} | known
    # With no step recorded, it has either stayed at its first iterate, or moved without telling.
    stayed = any(row.get("objective") == seen.objective for row in seen.history[:1])
    fields |= {"records_iterations": bool(seen.iterations or stayed), "own_stop": STOPS[seen._outcome.own_stop]}
    try:
        history = json.dumps(seen.history, allow_nan=False, default=plain)
    except (ValueError, TypeError):
        history = json.dumps(plain(seen.history))
    trail = np.vstack([attempt.trail, [judged.objective, judged.violation, seen.iterations, *seen.evaluations]])
    # The last trial may belong to an iteration that was never completed.
    trail[:, 2:] = np.minimum(trail[:, 2:], trail[-1, 2:])
    return Finding(
        judged.status.value,
        plain(judged.objective),
        plain(judged.violation),
        known["seconds"],
        json.dumps(fields),
        trail.astype("<f8").tobytes(),
        zlib.compress(history.encode(), 1),
    )


def _compile(problem: FormulaProblem) -> None:
    """Tapes are compiled on first use and stay with the problem, so no solver pays for them after this."""
    with suppress(NlpError, MemoryError):  # a solver that needs the tape meets the same fault, and its record says so
        problem.gradient(problem.start)
        if problem.least_squares:
            problem.residuals(problem.start)
        if problem.shape.sparse_jacobian and problem.least_squares:
            open_run(problem, "sparse").jacobian(problem.start)
        if problem.shape.sparse_hessian:
            open_run(problem, "sparse").hessian_product(problem.start, problem.start)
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
    sizes, variation = [problem.constraint_lower, problem.constraint_upper], None
    if problem.constraint_names:
        with suppress(Exception):
            # Also the size of their terms, which may cancel at the start.
            slopes = problem._evaluate("constraint_jacobian", x, "sparse" if problem.n >= LEAST_SPARSE else "dense")
            sizes += [problem.constraints(x), abs(slopes) @ np.abs(x)]
            variation = _largest([problem.gradient(x)]) * (_largest([x]) or 1.0)
    size = _largest(sizes)
    # Bounds can show that the units are small. They cannot show that they are large, since they are met exactly.
    size = size or min(_largest([problem.lower, problem.upper, x]), 1.0)
    return {
        "at_starts": [_objective(problem, start) for start in problem.starts],
        "at_reference": _objective(problem, known) if len(known) == problem.n else None,
        "constraint_size": size,
        "variation": variation,
    }


def _largest(arrays: Sequence[np.ndarray]) -> float:
    sizes = np.abs(np.concatenate(arrays))
    return float(sizes[sizes < 1e19].max(initial=0))  # many collections write no limit as 1e20

"""One timed solve of a large problem, judged against its reference."""

import math
import time
from typing import NamedTuple

import nlp_framework as nlp

TOLERANCE = 1e-6
# So far below the reference lies another minimum. Anything nearer was bought by violating the constraints.
LOWER_MINIMUM = -1e-2


class Outcome(NamedTuple):
    success: bool  # by the solver's own account
    status: str
    error: float  # negative if the objective is better than the reference
    iterations: int
    seconds: float  # of processor time

    @classmethod
    def refused(cls, error: BaseException) -> "Outcome":
        return cls(False, f"{type(error).__name__}: {str(error).partition(chr(10))[0][:120]}", math.nan, 0, 0.0)

    @property
    def solved(self) -> bool:
        return self.success and (abs(self.error) <= TOLERANCE or self.error < LOWER_MINIMUM)

    @property
    def verdict(self) -> str:
        if not self.solved:
            return f"FAILED ({self.status})"
        return f"{self.status}, at a lower minimum" if self.error < LOWER_MINIMUM else self.status


def error_of(objective: float, reference: float) -> float:
    """Relative, or absolute where the reference is 0."""
    return (objective - reference) / (abs(reference) or 1)


def solve(problem: nlp.Problem, solver: str, reference: float, max_seconds: float) -> Outcome:
    began = time.process_time()
    try:
        result = nlp.solve(problem, solver, max_seconds=max_seconds)
    except (nlp.UnsupportedProblem, nlp.ProblemError, MemoryError) as error:
        return Outcome.refused(error)
    seconds = time.process_time() - began
    error_in_objective = (-1 if problem.maximize else 1) * error_of(result.objective, reference)
    return Outcome(result.success, str(result.status), error_in_objective, result.iterations, seconds)

"""The solver under check, and what all the checks ask of its results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nlp_framework.api import solve
from nlp_framework.conformance.cases import Case
from nlp_framework.conformance.large_cases import Chain
from nlp_framework.conformance.report import Failed
from nlp_framework.problem.problem import Problem
from nlp_framework.registry.plugins import registry
from nlp_framework.registry.solver import KINDS, Solver
from nlp_framework.solving.result import Result

NEAR = 1e-4
"""How far from the solution a run may end."""


class Subject:
    """The solver under check, with its options."""

    def __init__(self, solver: Solver, options: Mapping[str, Any]) -> None:
        self.solver, self.options = solver, options
        self.kinds = [kind for kind in KINDS if kind in solver.handles]

    def cases(self, *kinds: str) -> list[Case]:
        """With these constraints, each form of objective that it takes."""
        return [Case(kinds, squares) for squares in ([True] if self.solver.needs == "residuals" else [False, True])]

    def extremes(self) -> list[Case]:
        """With no constraints, and with all that it takes."""
        return self.cases() + (self.cases(*self.kinds) if self.kinds else [])

    def solve(self, problem: Problem, **settings: Any) -> Result:
        # By name, as users do: only then is a compiled solver's Method reused. This is the child's own registry.
        registry.by_name[self.solver.name] = self.solver
        return solve(problem, self.solver.name, **{**self.options, **settings})


def describe(case: Case | Chain) -> str:
    kinds = [kind if kind == "bounds" else f"{kind} constraints" for kind in case.kinds]
    return f"{'a sum of squares' if case.least_squares else 'a general objective'} with " + (
        ", ".join(kinds) or "no constraints"
    )


def expect_solution(result: Result, solution: np.ndarray, where: str) -> None:
    error = np.abs(result.x - solution).max()
    if not (result.success and error <= NEAR):
        raise Failed(
            f"On {where}, it ended '{result.status}' by '{result.stop}' after {result.iterations} iterations, "
            f"{error:.2g} from the solution. {result.message}"
        )

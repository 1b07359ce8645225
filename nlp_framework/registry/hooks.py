"""Every hook that a plugin can implement. The built-in solvers and catalogs use these and nothing else."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import pluggy

from nlp_framework.problem.problem import Problem
from nlp_framework.registry.solver import Solver

PROJECT = "nlp_framework"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


class ProblemSource(Protocol):
    """A catalog, or a reader of a file format. It may also have a method `search`: see docs/plugins.md."""

    def names(self) -> list[str]:
        """The problems to list, each as "catalog/name"."""

    def load(self, spec: str, constants: Mapping[str, Any]) -> Problem | None:
        """The problem with this name or path, or None if it is not this source's to load."""


@hookspec
def nlp_solvers() -> Iterable[Solver]:  # type: ignore[empty-body]
    """Return solvers, each made with the decorator `nlp.solver`."""


@hookspec
def nlp_problem_sources() -> Iterable[ProblemSource]:  # type: ignore[empty-body]
    """Return sources of problems."""

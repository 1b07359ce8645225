"""What a search says of a problem: enough to choose it by size and kind without loading it."""

from typing import NamedTuple

from nlp_framework.problem.problem import Problem
from nlp_framework.registry.solver import KINDS as CONSTRAINT_KINDS

KINDS = ("unconstrained", *CONSTRAINT_KINDS)
"""From the lowest to the highest."""


class Listed(NamedTuple):
    spec: str
    """What `nlp.load` takes."""
    label: str
    """The name that a study's records carry."""
    n: int
    constraints: int
    """How many there are besides the bounds."""
    kind: str
    """The highest of `KINDS` that the problem has."""


def kind_of(problem: Problem) -> str:
    return max(problem.constraint_kinds, key=KINDS.index, default=KINDS[0])


def listed(spec: str, label: str, problem: Problem) -> Listed:
    return Listed(spec, label, problem.n, len(problem.constraint_names), kind_of(problem))

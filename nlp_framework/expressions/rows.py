"""The passes of a loop as arrays, and the budget that all work on such arrays draws on."""

from typing import Any, NamedTuple

import numpy as np

from nlp_framework import limits
from nlp_framework.expressions.syntax import ExpressionError, Tree


class Rows(NamedTuple):
    variables: dict[str, Any]
    """Each loop variable in force, from the outermost: an array, or one float for all the rows."""
    owners: np.ndarray
    """For each row, the row of the loop round it."""

    @property
    def size(self) -> int:
        return len(self.owners)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows({name: _take(value, rows) for name, value in self.variables.items()}, self.owners[rows])

    def table(self) -> np.ndarray:
        """The variables' values, with a row for each pass."""
        table = np.empty((self.size, len(self.variables)))
        for k, value in enumerate(self.variables.values()):
            table[:, k] = value
        return table


def _take(value: Any, rows: np.ndarray) -> Any:
    return value[rows] if isinstance(value, np.ndarray) else value


def is_whole(value: Any) -> Any:
    return (value == np.floor(value)) & (np.abs(value) <= 1e15)


class TooLarge(ExpressionError):
    """Past a limit on long loops. Unrolling them would only take longer to say so."""


class Budget:
    def __init__(self) -> None:
        self.steps = self.nonzeros = 0.0

    def spend(self, steps: float = 0, nonzeros: float = 0) -> None:
        """A step is one operand in one row. A nonzero is one parameter or one number that a row keeps."""
        self.foresee(steps, nonzeros)
        self.steps += steps
        self.nonzeros += nonzeros

    def foresee(self, steps: float, nonzeros: float) -> None:
        if self.steps + steps > limits.ROW_STEPS:
            raise TooLarge(f"the long loops take more than the limit of {limits.ROW_STEPS:,} steps to write out")
        if self.nonzeros + nonzeros > limits.NONZEROS:
            raise TooLarge(f"the problem has more than the limit of {limits.NONZEROS:,} nonzeros")


def names_in(tree: Tree) -> set[str]:
    """The names that a tree reads, and those of its loop variables."""
    found: set[str] = set()
    waiting = [tree]
    while waiting:
        kind, first, *rest = waiting.pop()
        if kind in ("name", "index"):
            found.add(first)
        if kind in ("index", "call"):
            waiting += rest[0]
        elif kind in ("chain", "compare"):
            waiting += [first, *(operand for _, operand in rest[0])]
        elif kind in ("and", "or"):
            waiting += first
        elif kind in ("not", "negate", "power"):
            waiting += [first, *rest]
        elif kind == "for":
            found.update(loop[0] for loop in rest[0])
            waiting += [first, *(part for loop in rest[0] for part in loop[1:] if part is not None)]
    return found

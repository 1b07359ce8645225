"""Finds out which derivatives of a problem's callables are sparse, and where their entries stand.

A matrix may drop the entries that happen to be zero, as most are at a start of zeros. So once a callable has returned a
sparse matrix it is also called at a few generic points, and its pattern is the union. A dense one is called only at the
start, and that answer is kept for the solve, so that it sees no further call.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from nlp_framework.core.triplets import is_sparse_matrix, triplets
from nlp_framework.errors import ProblemError
from nlp_framework.linalg.sparse import Pattern, pattern_of
from nlp_framework.problem.shape import LEAST_SPARSE, fits_dense

# The generic points, in shares of each parameter's size: one so near that the problem is likely to be defined, and a
# far pair on opposite sides, which between them switch on the terms that are off at the start.
_REACHES = (0.01, 1.0, -1.0)
MOST_WIDENINGS = 4
"""Of one problem's patterns. Entries that still turn up follow the iterates, and no number of tries would end."""
_MOST_TRIES = 4 * MOST_WIDENINGS  # after the widenings, each derivative that still grows is made dense in turn

Entries = tuple[np.ndarray, np.ndarray]


class PatternChanged(ProblemError):
    """A run's fixed pattern has proved too small. The problem has a new one, so another run will get further."""


def persist(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function that opens a run, and again whenever that ends with a wider pattern."""
    for _ in range(_MOST_TRIES):
        with suppress(PatternChanged):
            return function(*arguments)
    return function(*arguments)


def union(found: Sequence[Entries], rows: int, columns: int) -> Pattern:
    return pattern_of(np.concatenate([i for i, _ in found]), np.concatenate([j for _, j in found]), rows, columns)[0]


def read_triplets(value: Any, rows: int, columns: int, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        return triplets(value, rows, columns)
    except ValueError as error:
        raise ProblemError(f"The {name} callable returned {error}.") from None


def hessian_name(part: Any, k: int) -> str:
    return f"{part.name}'s hess" if k else "hessian"


class Survey:
    """What is known of one problem's patterns. Each list is replaced and never changed, since a run holds on to it."""

    def __init__(self, parts: list[Any], start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.parts, self.lower, self.upper, self.n = parts, lower, upper, len(start)
        self.start = np.clip(start, lower, upper)
        self.answers: dict[int, tuple[np.ndarray, Any]] = {}
        """By the `id` of a callable: a point, and what it returned there."""
        self.has_operators, self.widenings = False, 0
        self._hessians: list[Pattern | None] | None = None
        self.jacobians = [self._jacobian(part) for part in parts]
        """By part. None stands for a dense one."""
        if any(block is not None and part.derivative for block, part in zip(self.jacobians, parts, strict=True)):
            self.answers.clear()  # the callables have been elsewhere since, and may share what they last computed

    @property
    def hessians(self) -> list[Pattern | None]:
        """By part, the lower triangle of the Hessian that is given. Empty unless all that are given are sparse."""
        if self._hessians is None:
            found: list[Pattern | None] = []
            operators = False
            for k, part in enumerate(self.parts):
                found.append(None)
                if part.hessian is not None:
                    found[k], value = self._hessian(k)
                    operators |= found[k] is None
                    if found[k] is None and not hasattr(value, "matvec"):
                        found, operators = [], False
                        break
            self.has_operators, self._hessians = operators, [] if operators else found
        return self._hessians

    def widen(self, k: int, second: bool, x: np.ndarray, entries: Entries, stray: int, rows: int) -> ProblemError:
        """Take in the entries that a derivative of part k has at x. Returns the error that ends the run in hand."""
        part, n = self.parts[k], self.n
        patterns = list(self.hessians if second else self.jacobians)
        name = hessian_name(part, k) if second else part.derivative_name
        way = "" if second else f"give '{'finite_diff_jac_sparsity' if k else 'jacobian_pattern'}', or "
        message = (
            f"The {name} callable returned the entry [{entries[0][stray]}, {entries[1][stray]}], which it had not "
            f"shown before, but a solver needs a fixed pattern. To state the pattern, {way}store every entry that can "
            "occur, as an explicit zero if need be."
        )
        self.widenings += 1
        if self.widenings > MOST_WIDENINGS and not fits_dense(rows, n):
            return ProblemError(message)
        if self.widenings > MOST_WIDENINGS:
            patterns = [] if second else [None if j == k else block for j, block in enumerate(patterns)]
        elif patterns and (known := patterns[k]) is not None:
            call = self._weighted(k) if second else part.derivative
            found = [known.coordinates(), entries, *self._probe(call, x, rows, name)]
            patterns[k] = union(_lower(found) if second else found, rows, n)
        if second:
            self._hessians = patterns
        else:
            self.jacobians = patterns
        return PatternChanged(message)

    def recount(self, rows: int, known: int) -> ProblemError:
        """The error for a number of residuals that is not the pattern's."""
        if self.parts[0].pattern is not None:
            return ProblemError(f"'jacobian_pattern' has {known} rows, but the residuals callable returned {rows}.")
        message = f"The residuals callable returned {rows} residuals, and before that {known}."
        self.widenings += 1
        self.jacobians, self._hessians = [self._jacobian(self.parts[0]), *self.jacobians[1:]], None
        return (PatternChanged if self.widenings <= MOST_WIDENINGS else ProblemError)(message)

    def _jacobian(self, part: Any) -> Pattern | None:
        if part.pattern is not None or part.derivative is None or part.name == "objective" or self.n < LEAST_SPARSE:
            return part.pattern

        def call(x: np.ndarray) -> Any:
            # A Jacobian may lean on what its function has just computed.
            return np.size(self._ask(part.function, x)), self._ask(part.derivative, x)

        try:
            rows, value = self._first(call)
        except Exception:
            if fits_dense(part.size, self.n):
                return None  # a solver that needs it will meet the error itself
            raise
        if not is_sparse_matrix(value):
            return None
        rows, name = part.size or rows, part.derivative_name
        found = [_defined(value, rows, self.n, name), *self._probe(part.derivative, self.start, rows, name)]
        return union(found, rows, self.n)

    def _hessian(self, k: int) -> tuple[Pattern | None, Any]:
        part, call = self.parts[k], self._weighted(k)
        try:
            value = self._first(call if k else lambda x: self._ask(part.hessian, x))
        except Exception:
            return None, None
        if not is_sparse_matrix(value):
            return None, value
        self.answers.clear()
        name = hessian_name(part, k)
        found = [_defined(value, self.n, self.n, name), *self._probe(call, self.start, self.n, name)]
        return union(_lower(found), self.n, self.n), value

    def _weighted(self, k: int) -> Callable[[np.ndarray], Any]:
        """A Hessian with generic multipliers, so that no terms cancel."""
        part = self.parts[k]
        weights = np.random.RandomState(k).uniform(1, 2, part.size)
        return (lambda x: part.hessian(x, weights.copy())) if k else part.hessian

    def _ask(self, function: Callable[..., Any], x: np.ndarray) -> Any:
        value = function(x.copy())
        self.answers[id(function)] = x, value.copy() if isinstance(value, np.ndarray | list) else value
        return value

    def _first(self, call: Callable[[np.ndarray], Any]) -> Any:
        """At the start, or beside it if the problem is undefined there: a solve may be given another."""
        try:
            return call(self.start.copy())
        except Exception as error:
            try:
                return call(next(self._generic(self.start)))
            except Exception:
                raise error from None

    def _probe(self, call: Callable[[np.ndarray], Any], centre: np.ndarray, rows: int, name: str) -> Iterator[Entries]:
        for x in self._generic(centre):
            try:
                with np.errstate(all="ignore"):
                    entries = _defined(call(x), rows, self.n, name)
            except Exception:
                continue  # no solver has asked for this point
            yield entries

    def _generic(self, centre: np.ndarray) -> Iterator[np.ndarray]:
        random, sizes = np.random.RandomState(self.widenings), np.where(centre == 0, 1.0, abs(centre))
        near, far = random.uniform(0.5, 1, self.n), random.uniform(0.5, 1, self.n) * random.choice([-1, 1], self.n)
        for reach in _REACHES:
            step = reach * (far * np.maximum(sizes, 1) if abs(reach) == 1 else near * sizes)
            up, down = np.maximum(self.upper - centre, 0), np.maximum(centre - self.lower, 0)
            step = np.where(np.where(step > 0, up, down) > 0, step, -step)
            yield np.clip(centre + np.clip(step, -near * down, near * up), self.lower, self.upper)


def _defined(value: Any, rows: int, columns: int, name: str) -> Entries:
    """Where a problem is undefined, NaN can spread to entries that are always zero."""
    i, j, values = read_triplets(value, rows, columns, name)
    finite = np.isfinite(values)
    return i[finite], j[finite]


def _lower(found: Sequence[Entries]) -> list[Entries]:
    return [(np.maximum(i, j), np.minimum(i, j)) for i, j in found]

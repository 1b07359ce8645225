"""The names of a problem's parameters and constraints. A million of them are written only if they are read."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Constraint(NamedTuple):
    """As it was written: lower <= coefficient * (entry `position` of (x, constraints)) + offset <= upper."""

    name: str
    position: int
    lower: float
    upper: float
    coefficient: float = 1.0
    offset: float = 0.0


class Label(NamedTuple):
    """What an entry of `constraints` calls its rows."""

    text: str
    is_name: bool

    def of(self, variables: Iterable[str], values: list[int]) -> str:
        if not values:
            return self.text
        if self.is_name:
            return f"{self.text}{values}"
        return f"{self.text} ({', '.join(f'{key} = {value}' for key, value in zip(variables, values, strict=True))})"


class LoopNames(NamedTuple):
    """Of a long loop: its variables, their values in each pass, and how many constraints each pass made."""

    label: Label
    variables: list[str]
    passes: np.ndarray
    counts: np.ndarray

    def names(self) -> list[str]:
        passes = np.repeat(self.passes, self.counts, 0).astype(np.int64)
        if self.label.is_name and len(self.variables) == 1:
            return [f"{self.label.text}[{index}]" for index in passes[:, 0].tolist()]
        return [self.label.of(self.variables, values) for values in passes.tolist()]


class Register:
    """Numbers each name that has been used before."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)
        self._repeats: dict[str, int] = {}

    def enter(self, entries: Iterable[str | LoopNames]) -> Iterator[str]:
        for entry in entries:
            for name in (entry,) if isinstance(entry, str) else entry.names():
                if name in self.taken:
                    self._repeats[name] = self._repeats.get(name, 1) + 1
                    name = f"{name} #{self._repeats[name]}"
                self.taken.add(name)
                yield name


class Naming:
    """`blocks` gives each parameter's first position, and its size if it is a vector."""

    def __init__(self, blocks: dict[str, tuple[int, int | None]]) -> None:
        self.blocks = blocks
        self.entries: list[str | LoopNames] = []
        """The constraints, in the order in which they were written."""
        self.columns: tuple[np.ndarray, ...] = ()
        """For them, the other fields of `Constraint`."""

    @cached_property
    def n(self) -> int:
        return sum(size or 1 for _, size in self.blocks.values())

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        names: list[str] = []
        for name, (_, size) in self.blocks.items():
            names += [f"{name}[{i}]" for i in range(1, size + 1)] if size else [name]
        return tuple(names)

    def parameter(self, j: int) -> str:
        name, (first, size) = next(item for item in reversed(self.blocks.items()) if item[1][0] <= j)
        return f"{name}[{j - first + 1}]" if size else name

    @cached_property
    def names(self) -> list[str]:
        """Of all the constraints, bounds too."""
        return list(Register(self.parameters).enter(self.entries)) if self.entries else []

    @cached_property
    def constraints(self) -> tuple[str, ...]:
        """Of the linear rows, then of the nonlinear."""
        if not self.entries:
            return ()
        order = np.argsort(self.columns[0], kind="stable")
        return tuple(map(self.names.__getitem__, order[self.columns[0][order] >= self.n].tolist()))

    @cached_property
    def written(self) -> tuple[Constraint, ...]:
        return tuple(map(Constraint, self.names, *(column.tolist() for column in self.columns))) if self.entries else ()

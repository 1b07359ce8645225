"""The elements of a name that `define` gives with indices, where long loops made some of them."""

import math
from typing import NamedTuple

import numpy as np

from nlp_framework.expressions.blocks import Block
from nlp_framework.expressions.frame import Frame, Value
from nlp_framework.expressions.graph import Graph
from nlp_framework.expressions.template import Template

# An element's source is the number of a block, or one of these, or else _NODE less its node.
_ABSENT, _NUMBER, _NODE = -1, -2, -3
_MOST_CODES = 2**53  # each is held exactly in a float


class Keys:
    """Tuples of whole numbers, given as one array for each place, and coded by their position in the box round them."""

    def __init__(self, columns: list[np.ndarray]) -> None:
        self.box = [(float(column.min()), float(column.max())) for column in columns]
        self.fit = math.prod(high - low + 1 for low, high in self.box) < _MOST_CODES
        codes = self._code(columns)
        self.count = len(codes)
        self.is_full = bool((codes == np.arange(self.count)).all())
        self.order = None if self.is_full else np.argsort(codes, kind="stable")
        self.codes = codes[:0] if self.order is None else codes[self.order]

    def repeated(self) -> np.ndarray:
        """The positions of the keys that equal an earlier one."""
        return np.zeros(0, int) if self.order is None else self.order[1:][self.codes[1:] == self.codes[:-1]]

    def find(self, keys: list[np.ndarray]) -> np.ndarray:
        """The position of each, or -1."""
        codes = self._code(keys)
        inside = codes < self.count if self.order is None else np.ones(len(codes), bool)
        for key, (low, high) in zip(keys, self.box, strict=True):
            inside &= (low <= key) & (key <= high)
        if self.order is None:
            return np.where(inside, codes, -1).astype(np.intc)
        at = np.minimum(np.searchsorted(self.codes, codes), self.count - 1)
        return np.where(inside & (self.codes[at] == codes), self.order[at], -1)

    def find_one(self, key: tuple[int, ...]) -> int:
        if not all(low <= index <= high for index, (low, high) in zip(key, self.box, strict=True)):
            return -1
        code = self._code(key)
        if self.order is None:
            return int(code) if code < self.count else -1
        at = min(int(self.codes.searchsorted(code)), self.count - 1)
        return int(self.order[at]) if self.codes[at] == code else -1

    def _code(self, keys: Value) -> Value:
        code = 0.0
        for key, (low, high) in zip(keys, self.box, strict=True):
            code = code * (high - low + 1) + (key - low)
        return code


class _Part(NamedTuple):
    """By key: the element's source, and its row in that block or else its value."""

    keys: Keys
    sources: np.ndarray
    details: np.ndarray


class Elements:
    """`singles` is the name's own mapping from keys to nodes, which holds the elements that were unrolled."""

    def __init__(self, graph: Graph, free: bytes, singles: dict[tuple[int, ...], int]) -> None:
        self.graph, self.free, self.singles = graph, free, singles
        self._parts: list[_Part] = []
        self._blocks: list[tuple[Block, Template]] = []
        self._unrolled: dict[tuple[int, ...], int] = {}
        self._single_parts: list[_Part] = []
        self._single_count = 0

    def add(self, keys: Keys, blocks: list[Block]) -> None:
        """Each row of a block is owned by the position of its key."""
        part = _Part(keys, np.full(keys.count, _ABSENT, np.intc), np.zeros(keys.count))
        for block in blocks:
            if self.graph.varies(block.root):
                part.sources[block.owners], part.details[block.owners] = len(self._blocks), np.arange(len(block.owners))
                self._blocks.append((block, Template(self.graph, [block.root])))
            else:
                part.sources[block.owners], part.details[block.owners] = _NUMBER, block.values(self.graph)
        self._parts.append(part)

    def node(self, key: tuple[int, ...]) -> int | None:
        """Of an element that a long loop made, if there is such a one."""
        if key in self._unrolled:
            return self._unrolled[key]
        for keys, sources, details in self._parts:
            if len(keys.box) != len(key) or (at := keys.find_one(key)) < 0 or sources[at] == _ABSENT:
                continue
            if sources[at] == _NUMBER:
                return self.graph.constant(details[at])
            (block, template), row = self._blocks[sources[at]], int(details[at])
            (self._unrolled[key],) = template.unroll(self.graph, block.indices, block.data, self.free, row, row + 1)
            return self._unrolled[key]
        return None

    def has(self, keys: list[np.ndarray]) -> np.ndarray:
        return self._find(keys)[0] != _ABSENT

    def value(self, frame: Frame, keys: list[np.ndarray]) -> Value:
        """For the rows of a pass. They must all have one source."""
        sources, details = self._find(keys)
        frame.refuse(sources == _ABSENT)
        present = sources[frame.alive]
        source = int(present[0])
        if 2 * np.count_nonzero(present == source) < len(present):
            kinds, counts = np.unique(present, return_counts=True)
            source = int(kinds[counts.argmax()])
        frame.alive = frame.alive & (sources == source)
        if source == _NUMBER:
            return details
        if source <= _NODE:
            return _NODE - source
        return frame.inline(self._blocks[source][0], np.where(frame.alive, details, 0).astype(np.intp))

    def _find(self, keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        sources, details = np.full(len(keys[0]), _ABSENT, np.intc), np.zeros(len(keys[0]))
        for part in (*self._parts, *self._singles_as_parts()):
            if len(part.keys.box) == len(keys):
                at = part.keys.find(keys)
                theirs = part.sources.take(at)
                found = (at >= 0) & (theirs != _ABSENT)
                np.copyto(sources, theirs, where=found)
                np.copyto(details, part.details.take(at), where=found)
        return sources, details

    def _singles_as_parts(self) -> list[_Part]:
        if self._single_count != len(self.singles):
            self._single_parts, self._single_count = [], len(self.singles)
            for length in {len(key) for key in self.singles}:
                keys = [key for key in self.singles if len(key) == length]
                self._single_parts += self._parts_of(keys)
        return self._single_parts

    def _parts_of(self, keys: list[tuple[int, ...]]) -> list[_Part]:
        coded = Keys(list(np.array(keys, float).T))
        if not coded.fit:
            return [*self._parts_of(keys[: len(keys) // 2]), *self._parts_of(keys[len(keys) // 2 :])]
        nodes = [self.singles[key] for key in keys]
        values = [self.graph.value(node) for node in nodes]
        sources = [_NODE - node if value is None else _NUMBER for node, value in zip(nodes, values, strict=True)]
        return [_Part(coded, np.array(sources, np.intc), np.array([value or 0.0 for value in values]))]

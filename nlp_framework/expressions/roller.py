"""Long loops. Their rows are lowered together, a pass for each formula that they have, and the rest are unrolled."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np

from nlp_framework import limits
from nlp_framework.expressions.blocks import Block, Terms
from nlp_framework.expressions.elements import Elements, Keys
from nlp_framework.expressions.frame import MOST_SHARED_STEPS, NoRowsLeft, is_node
from nlp_framework.expressions.lists import Vector, as_table
from nlp_framework.expressions.row_scope import NotLinear, RowScope
from nlp_framework.expressions.rows import Budget, Rows, TooLarge, is_whole, names_in
from nlp_framework.expressions.scope import Scope
from nlp_framework.expressions.syntax import ExpressionError, Tree
from nlp_framework.expressions.template import Template, peel, without_totals

T = TypeVar("T")

LEAST_BLOCK = 8  # fewer rows run as fast unrolled
LEAST_SHARE = 1 / 256  # of the rows that wait: a pass that settles fewer costs more than unrolling them
SLICE = 65_536  # rows in one pass, so that its arrays stay small
# Terms that an inner sum may have in its row's formula: at first, and if the row is not linear in it.
SHORT_SUM, LONGEST_INLINE = 16, 128
_MOST_PASSES = 64  # over a formula in the constants, whose rows seldom differ


class Roller:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.graph, self.least, self.budget = scope, scope.graph, 0, Budget()
        self.flags, self.free = b"", np.zeros(0, bool)
        self.totals: list[Terms] = []
        self._added: set[int] = set()
        self._unrolled: dict[int, int] = {}
        # By the identity of an object, which each entry keeps alive.
        self._known: dict[tuple[str, int], tuple[Any, Any]] = {}

    def take_loops(self, free: bytes, least: int) -> None:
        """From now on, those with `least` passes or more. `free` has a flag for each parameter."""
        self.flags, self.free, self.least = free, np.frombuffer(free, bool), least
        self.scope.roll_with(self, least)

    def _remember(self, kind: str, subject: Any, make: Callable[[], T]) -> T:
        if (kind, id(subject)) not in self._known:
            self._known[kind, id(subject)] = subject, make()
        return self._known[kind, id(subject)][1]

    def names_in(self, tree: Tree) -> set[str]:
        return self._remember("names", tree, lambda: names_in(tree))

    def alone(self, name: str, argument: Tree) -> Tree:
        """The call with this argument alone. It is always the same object, so the scope lowers it once."""
        return self._remember(name, argument, lambda: ("call", name, (argument,)))

    def table(self, value: Any) -> np.ndarray | Vector | None:
        """A list in the form that can be indexed by arrays, if it has one."""
        if type(value) is list and value and is_node(value[0]) and self.graph.varies(value[0]):
            return Vector(self.graph, min(self.graph.leaves(value[:1])[0]), len(value), self.flags)
        if isinstance(value, Vector):
            return value
        return self._remember("table", value, lambda: as_table(self.graph, value, limits.NONZEROS))

    def elements(self, singles: dict[tuple[int, ...], int]) -> Elements:
        return self._remember("elements", singles, lambda: Elements(self.graph, self.flags, singles))

    def element(self, singles: dict[tuple[int, ...], int], key: tuple[int, ...]) -> int | None:
        known = self._known.get(("elements", id(singles)))
        return None if known is None else known[1].node(key)

    # Ranges

    def rows_of(self, loops: tuple[Any, ...], outer: dict[str, float]) -> Rows | None:
        """The passes of these loops within one pass of those round them, or None if they are better unrolled."""
        return self.expand(loops, Rows(outer, np.zeros(1, np.intc)), self.least)

    @np.errstate(all="ignore")
    def expand(self, loops: tuple[Any, ...], outer: Rows, least: int = 0) -> Rows | None:
        """None if a range or a filter has a fault, or if there are fewer than `least` passes before the filters."""
        rows, most = outer, 0.0
        for variable, low, high, wanted in loops:
            if not rows.size:
                break
            first, last = self.constants(low, rows), self.constants(high, rows)
            if first is None or last is None or not (is_whole(first) & is_whole(last)).all():
                return None
            if variable in rows.variables or len(rows.variables) >= limits.EXPRESSION_DEPTH:
                return None
            counts = np.broadcast_to(np.maximum(last - first + 1, 0), rows.size)
            if (most := max(most, total := counts.sum())) > limits.LOOP_ROWS:
                raise TooLarge(f"a loop has more than the limit of {limits.LOOP_ROWS:,} passes")
            self.budget.spend(total * (2 + len(rows.variables)))
            parents = np.repeat(np.arange(rows.size), counts.astype(np.intp))
            index = np.arange(total) + (first - (np.cumsum(counts) - counts))[parents]
            rows = rows.take(parents)
            rows.variables[variable] = index
            if wanted is not None and rows.size:
                if (kept := self.constants(wanted, rows)) is None:
                    return None
                rows = rows.take(np.flatnonzero(kept != 0))
        return rows if most >= least else None

    @np.errstate(all="ignore")
    def constants(self, tree: Tree, rows: Rows) -> np.ndarray | None:
        """A formula's value in each row. None if it has a fault, or depends on the parameters."""
        values = np.empty(rows.size)
        for waiting in self._slices(rows):
            for _ in range(_MOST_PASSES):
                frame = RowScope(self, rows.take(waiting), LONGEST_INLINE)
                try:
                    value = frame.lower(tree)
                except (NoRowsLeft, RecursionError):
                    return None
                if is_node(value) or frame.refused.any():
                    return None
                values[waiting] = value
                if not len(waiting := waiting[~frame.alive]):
                    break
            else:
                return None
        return values

    def series(self, tree: Tree, variable: str, size: int) -> np.ndarray:
        """As the scope's own."""
        self.scope.begin()
        rows = Rows({variable: np.arange(1.0, size + 1)}, np.zeros(size, np.intc))
        if (values := self.constants(tree, rows)) is not None:
            return values
        terms = self.terms(rows, tree)
        if any(map(self.graph.varies, terms.roots())):
            raise ExpressionError("only numbers, constants and i can be used here")
        return terms.values(self.graph, size)

    def _slices(self, rows: Rows) -> Iterator[np.ndarray]:
        """The positions of the rows, a slice at a time. The first shows whether the budget will do for all."""
        steps, nonzeros = self.budget.steps, self.budget.nonzeros
        for first in range(0, rows.size, SLICE):
            if first == SLICE:
                ahead = rows.size / SLICE - 1
                self.budget.foresee(ahead * (self.budget.steps - steps), ahead * (self.budget.nonzeros - nonzeros))
            yield np.arange(first, min(first + SLICE, rows.size))

    # Bodies

    @np.errstate(all="ignore")
    def roll(
        self, rows: Rows, lower: Callable[[RowScope], Any], finish: Callable[[RowScope, Any], T], short: int = SHORT_SUM
    ) -> tuple[list[tuple[np.ndarray, T]], np.ndarray]:
        """For each pass its rows and finish(frame, lower(frame)); and the rows that are left, in order."""
        found, left = [], [np.zeros(0, int)]
        for waiting in self._slices(rows):
            while len(waiting) >= LEAST_BLOCK:
                frame, done = RowScope(self, rows.take(waiting), short), np.zeros(len(waiting), bool)
                try:
                    lowered = lower(frame)
                    frame.refuse(np.count_nonzero(frame.alive) < LEAST_BLOCK)
                    found.append((waiting[frame.alive], finish(frame, lowered)))
                    done = frame.alive
                except NotLinear:
                    if short < LONGEST_INLINE:
                        short = LONGEST_INLINE
                        continue
                    frame.give_up()
                except (NoRowsLeft, RecursionError):
                    pass
                left.append(waiting[frame.refused])
                waiting, before = waiting[~(done | frame.refused)], len(waiting)
                if before - len(waiting) < max(LEAST_BLOCK, LEAST_SHARE * before):
                    break
            left.append(waiting)
        return found, np.sort(np.concatenate(left))

    def unroll(self, rows: Rows, left: np.ndarray, body: Tree, visit: Any = None) -> list[int]:
        return self.scope.over(list(rows.variables), rows.take(left).table(), body, visit) if len(left) else []

    def terms(self, rows: Rows, body: Tree) -> Terms:
        """The body in each row, as functions."""
        groups, left = self.roll(rows, lambda frame: frame.lower(body), self.finish)
        terms = Terms()
        for places, group in groups:
            terms.extend(group.moved(places))
        for owner, node in zip(left.tolist(), self.unroll(rows, left, body), strict=True):
            self.add(terms, owner, node)
        return terms

    def finish(self, frame: RowScope, value: Any) -> Terms:
        terms = frame.terms_of(value)
        self._keep(terms.blocks)
        return terms

    def _keep(self, blocks: list[Block]) -> None:
        for block in blocks:
            leaves = len(block.indices) + len(block.data) + len(self.graph.leaves([block.root])[0])
            self.budget.spend(nonzeros=max(leaves, 1) * len(block.owners))

    def define(self, singles: dict[tuple[int, ...], int], target: Tree, rows: Rows, body: Tree, visit: Any) -> bool:
        """Define the target's elements, and visit the rows that are left. False if all must be unrolled instead."""
        columns = [column for tree in target[2] if (column := self.constants(tree, rows)) is not None]
        if not rows.size or len(columns) < len(target[2]) or not all(is_whole(column).all() for column in columns):
            return False
        keys, elements = Keys(columns), self.elements(singles)
        if not keys.fit:
            return False
        fresh = ~elements.has(columns)
        fresh[keys.repeated()] = False
        kept = np.flatnonzero(fresh)
        groups, left = self.roll(rows.take(kept), lambda frame: frame.lower(body), self._block, LONGEST_INLINE)
        blocks = [block._replace(owners=kept[places]) for places, block in groups]
        left = np.union1d(kept[left], np.flatnonzero(~fresh))
        if not blocks:
            return False
        if target[1] in self.names_in(body):
            # No row may read a later one. The blocks read none of this entry's, so it is enough that no row reads them.
            if not fresh.all() or not self._defined_alone(singles, rows, left, body, visit):
                return False
            left = left[:0]
        elements.add(keys, Terms(blocks).merged().blocks)
        self.unroll(rows, left, body, visit)
        return True

    def _block(self, frame: RowScope, value: Any) -> Block:
        if is_node(value) and self.graph.summed(value):
            raise frame.give_up()
        block = frame.block_of(value)
        self._keep([block])
        return block

    def _defined_alone(self, singles: dict[Any, int], rows: Rows, left: np.ndarray, body: Tree, visit: Any) -> bool:
        """Unroll these rows, or if they have a fault, none of them."""
        before = len(singles)
        try:
            self.unroll(rows, left, body, visit)
        except ExpressionError:
            while len(singles) > before:
                singles.popitem()
            return False
        return True

    # Long sums

    def total(self, rows: Rows, body: Tree) -> int:
        """The node for the sum of the body over the rows."""
        terms = self.terms(rows, body).moved(rows.owners)
        if not terms.blocks:
            return self.scope.total([node for _, node in terms.singles] or [0])
        if not any(map(self.graph.varies, terms.roots())):
            return self.graph.constant(terms.values(self.graph, 1)[0])
        return self.leaf(terms, False)

    def leaf(self, terms: Terms, per_row: bool) -> int:
        self.totals.append(terms)
        return self.graph.total(len(self.totals) - 1, all(map(self.graph.is_linear, terms.roots())), per_row)

    def add(self, terms: Terms, owner: int, node: int) -> None:
        """Add a node to a function. Its long sums become terms of their own, where it is linear in them."""
        if self.graph.summed(node):
            node, weights = peel(self.graph, node, MOST_SHARED_STEPS, self.unrolled)
            for total, weight in weights.items():
                part, scaled = self.totals[total].moved(np.array([owner])), partial(self.graph.apply, "*", weight)
                terms.blocks += [block._replace(root=scaled(block.root)) for block in part.blocks]
                terms.singles += [(owner, scaled(single)) for _, single in part.singles]
                self._keep(part.blocks if total in self._added else [])
                self._added.add(total)
            if not node:
                return
        terms.singles.append((owner, node))

    def unrolled(self, node: int) -> int:
        """The node with its long sums written out."""
        return without_totals(self.graph, node, self._unrolled, self._write_out)

    def _write_out(self, total: int) -> int:
        nodes = [node for _, node in self.totals[total].singles]
        for block in self.totals[total].blocks:
            template, count = Template(self.graph, [block.root]), len(block.owners)
            self.scope.spend(template.size * count // 4)  # a copy of a node costs less than an operand
            nodes += template.unroll(self.graph, block.indices, block.data, self.flags, 0, count)
        return self.scope.total(nodes)

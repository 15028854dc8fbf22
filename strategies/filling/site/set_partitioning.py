"""A small undated site as a choice among blocks, each in its quickest order.

Without dates, stops or a shared crew, a block takes the same time whenever it runs. The blocks are
listed by the dynamic programme of Held and Karp (1962). A MILP then covers each lot once, and is
far stronger than one of arcs.
"""

from collections.abc import Iterator
from typing import NamedTuple

from schemas.times import HOUR
from strategies.common.milp import LpBinary, LpInteger, LpProblem, lpSum
from strategies.common.spans import NEVER
from strategies.filling.site.data import SiteData
from strategies.filling.site.line import A_CLEAN, Position
from strategies.filling.site.steps import Steps

_MOST_LABELS = 60_000


class Block(NamedTuple):
    """`order` begins with its clean, unless it is the open block."""

    line: int
    order: tuple[int, ...]
    seconds: int


def is_timeless(data: SiteData) -> bool:
    has_holds = any(min(line.dirty_hold, line.clean_hold) < NEVER for line in data.lines)
    has_pins = min(data.last_starts) < NEVER or any(data.afters)
    has_stops = not all(line.free.is_unbroken for line in data.lines)
    return not (data.has_dates or data.shares_crews or has_holds or has_pins or has_stops)


def blocks_until(data: SiteData, end: int) -> list[Block] | None:
    """All that can be over by then. None if they are too many."""
    blocks: dict[tuple[int, int, bool], Block] = {}
    labels = 0
    for number, line in enumerate(data.lines):
        for at in (line.outset, line.cleaned(line.outset.now, line.outset.last_lot)):
            lead = (A_CLEAN,) * (at is not line.outset)
            for lots, order, now in _labels(Steps(data, line), at, end):
                if (labels := labels + 1) > _MOST_LABELS:
                    return None
                block = Block(number, (*lead, *order), now - line.outset.now)
                known = blocks.setdefault(key := (number, lots, bool(lead)), block)
                blocks[key] = min(known, block, key=lambda block: block.seconds)
    return list(blocks.values())


def _labels(steps: Steps, first: Position, end: int) -> Iterator[tuple[int, tuple[int, ...], int]]:
    """For each set of lots, as bits, and each last one: the quickest order, and when it ends."""
    level: dict[tuple[int, int], tuple[Position, tuple[int, ...]]] = {(0, -1): (first, ())}
    while level:
        longer: dict[tuple[int, int], tuple[Position, tuple[int, ...]]] = {}
        for (lots, _), (at, order) in level.items():
            for lot in (lot for lot in range(len(steps.data.lots)) if not lots >> lot & 1):
                if (joined := steps.joined(at, lot)) and joined.now <= end:
                    known = longer.get(key := (lots | 1 << lot, lot))
                    if known is None or joined.now < known[0].now:
                        longer[key] = joined, (*order, lot)
        yield from ((lots, order, at.now) for (lots, _), (at, order) in longer.items())
        level = longer


class Partition:
    def __init__(self, data: SiteData, blocks: list[Block]) -> None:
        self._data, self.model = data, LpProblem("blocks")
        add = self.model.add_variable
        self._chosen = {block: add(f"x{n}", 0, 1, LpBinary) for n, block in enumerate(blocks)}
        self.makespan = add("makespan", (data.fixed_end - data.start) / HOUR)
        for lot in range(len(data.lots)):
            self.model += lpSum(x for b, x in self._chosen.items() if lot in b.order) == 1
        for number, line in enumerate(data.lines):
            own = {b: x for b, x in self._chosen.items() if b.line == number}
            used = add(f"used{number}", 0, 1, LpBinary)
            # Branching on the number of cleans settles much more than branching on one block.
            cleans = add(f"cleans{number}", 0, len(data.lots), LpInteger)
            work = lpSum(block.seconds / HOUR * x for block, x in own.items())
            self.model += cleans == lpSum(x for b, x in own.items() if b.order[0] == A_CLEAN)
            self.model += cleans <= len(data.lots) * used
            self.model += lpSum(x for b, x in own.items() if b.order[0] != A_CLEAN) <= used
            self.model += (line.outset.now - data.start) / HOUR * used + work <= self.makespan

    def orders(self) -> list[list[int]]:
        """Of the solution. An open block sorts before those that begin with a clean."""
        orders: list[list[int]] = [[] for _ in self._data.lines]
        chosen = (block for block, x in self._chosen.items() if x.value())
        for block in sorted(chosen, key=lambda block: block.order[0] == A_CLEAN):
            orders[block.line] += block.order
        return orders

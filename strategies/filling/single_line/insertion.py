"""Adds lots to a plan by cheapest insertion, and leaves the order of the others as it is.

This is how a new lot joins a published schedule without upsetting it (Rosenkrantz, Stearns and
Lewis, 1977, for the method).
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from schemas.times import HOUR
from strategies.common.spans import NEVER
from strategies.filling.single_line.greedy import laid_out
from strategies.filling.single_line.line import CLEANED, Blocks, Line
from strategies.filling.single_line.timing import Plan, block_ends, changeover_time, lateness, work

# Effort is counted in fills timed, not in seconds, so that the result does not depend on a clock.
_EFFORT = 20_000
_FEWEST_TRIES = 6


class _Place(NamedTuple):
    """Ahead of a block's lot number `before`; if that is None, in a block of its own behind it."""

    block: int
    before: int | None
    start: int
    extra: int  # the time added, besides the fill
    fits: bool


def with_lots(line: Line, plan: Plan, lots: Sequence[int], effort: int = _EFFORT) -> Plan:
    """Insert the lots in turn. When they are too many for that, the last go to the end."""
    if not lots:
        return plan
    size = len(line.lots)
    effort += 20 * size
    careful = lots[: effort // (_FEWEST_TRIES * size)]
    tries = 2 * effort // (len(careful) * size)
    for lot in careful:
        plan = _Inserter(line, plan).best(lot, tries) or plan
    return laid_out(line, plan.blocks, plan.left_out_in(lots)) if plan.left_out else plan


class _Inserter:
    def __init__(self, line: Line, plan: Plan) -> None:
        self._line, self._blocks, self._ends = line, plan.blocks, plan.ends
        # Both are indexed by block, and hold what the blocks before it leave.
        self._free = [line.free, *(ends[-1] if ends else line.free for ends in plan.ends)]
        costs = (lateness(line, *timed) for timed in zip(plan.blocks, plan.ends, strict=True))
        self._late = [0.0, *accumulate(costs)]

    def best(self, lot: int, tries: int) -> Plan | None:
        best: tuple[tuple[float, ...], int, Blocks] | None = None
        for place in self._shortlist(lot, tries):
            for parts in self._variants(lot, place):
                cost = self._cost(place, parts, best[0][0] if best else math.inf)
                if cost and (best is None or cost < best[0]):
                    best = cost, place.block, parts
        if best is None:
            return None
        _, block, parts = best
        return laid_out(self._line, [*self._blocks[:block], *parts, *self._blocks[block + 1 :]])

    def _shortlist(self, lot: int, tries: int) -> Iterator[_Place]:
        """The places that add least, in turn with those nearest to when the lot is wanted."""
        line = self._line
        places = list(self._places(lot))
        cheap = sorted(places, key=lambda place: (not place.fits, place.extra, place.start))
        wanted = min(line.dues[lot], line.deadlines[lot])
        wanted = max(line.ready[lot], wanted - line.fills[lot] if wanted < NEVER else 0)
        near = sorted(places, key=lambda place: abs(place.start - wanted + line.clean))
        in_opening = islice((place for place in cheap if place.block == 0 and place.fits), 1)
        mixed = chain.from_iterable(zip(cheap, near, strict=True))
        return islice(dict.fromkeys(chain(in_opening, places[-1:], mixed)), tries)

    def _places(self, lot: int) -> Iterator[_Place]:
        line, changes, own = self._line, self._line.changes, self._line.types[lot]
        latest = line.deadlines[lot] - line.fills[lot]
        for number, block in enumerate(self._blocks):
            last = CLEANED if number else line.last_type
            room = self._capacity(number) - work(line, last, block) - line.fills[lot]
            starts = [self._free[number], *self._ends[number]]
            for index, start in enumerate(starts):
                if start > latest:
                    return
                extra = changes[last][own]
                if index < len(block):
                    after = line.types[block[index]]
                    extra, last = extra + changes[own][after] - changes[last][after], after
                if extra <= room or not line.timeless:
                    yield _Place(number, index, start, extra, extra <= room)
            yield _Place(number, None, starts[-1], line.clean, True)

    def _capacity(self, block: int) -> int:
        return self._line.window if block else self._line.expiry - self._line.free

    def _variants(self, lot: int, place: _Place) -> Iterator[Blocks]:
        """What may take the place of the block."""
        block, index = self._blocks[place.block], place.before
        if index is None:
            yield [block, [lot]]
        elif place.fits:
            yield [[*block[:index], lot, *block[index:]]]
        if index is not None and index < len(block) and not self._line.timeless:
            yield [[*block[:index], lot], block[index:]]
            if not place.fits and index < len(block) - 1:
                yield [[*block[:index], lot, *block[index:-1]], block[-1:]]

    def _cost(self, place: _Place, parts: Blocks, most_late: float) -> tuple[float, ...] | None:
        line, first = self._line, place.block
        now, late = self._free[first], self._late[first]
        for number, block in enumerate(chain(parts, islice(self._blocks, first + 1, None)), first):
            old = number - len(parts) + 1
            if old > first and (line.timeless or now == self._free[old]):
                now, late = (
                    now + self._free[-1] - self._free[old],
                    late + self._late[-1] - self._late[old],
                )
                break
            if (ends := block_ends(line, now, block, opening=number == 0)) is None:
                return None
            now, late = ends[-1] if ends else now, late + lateness(line, block, ends)
            if late > most_late + 1:
                return None
        last = CLEANED if first else line.last_type
        change = changeover_time(line, last, parts[0]) - changeover_time(
            line, last, self._blocks[first]
        )
        # The open block's time is lost if it is not used now, so it wins unless the margin is.
        joins = first == 0 and len(parts) == 1
        preference = HOUR * line.problem.plant.stability_margin if joins else 0
        return round(late, 3), now - preference, len(parts), change, not joins, -place.start

"""From an order to its times. Starting each batch as early as it can is never worse."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from strategies.batch_line.line import Line

# The last batch's end and type, then those of earlier ones whose listed pairs may still bind.
Trail = tuple[tuple[int, int], ...]
Rank = tuple[float, int, int]


@dataclass(frozen=True)
class Plan:
    """`rank` is the priority and the count that are left out, then the end of all work."""

    order: list[int]
    starts: list[int]
    left_out: list[int]
    rank: Rank

    @property
    def end(self) -> int:
        return self.rank[2]


def step(line: Line, trail: Trail, lot: int) -> Trail | None:
    """The trail after running `lot` next, or None if it would miss its deadline."""
    changes, lot_type = line.changes, line.types[lot]
    ready = max([end + changes.between(other, lot_type) for end, other in trail], default=0)
    start = line.fit(lot, ready)
    if start is None:
        return None
    ends = start + line.lengths[lot]
    binding = [
        (end, other)
        for end, other in trail
        if other != lot_type
        and end + changes.general(other, lot_type) + changes.longest_pair[other] > ends
    ]
    return ((ends, lot_type), *binding)


def plan_of(line: Line, order: list[int], starts: list[int]) -> Plan:
    left_out = sorted(set(range(len(line.lots))).difference(order))
    weight = round(math.fsum(line.lots[lot].priority for lot in left_out), 9)
    end = max(line.least_end, starts[-1] + line.lengths[order[-1]] if order else 0)
    return Plan(order, starts, left_out, (weight, len(left_out), end))


def timed(line: Line, order: Iterable[int]) -> Plan:
    """Lots that would miss their deadline at their turn are left out."""
    trail: Trail = ()
    kept, starts = [], []
    for lot in order:
        if after := step(line, trail, lot):
            trail = after
            kept.append(lot)
            starts.append(trail[0][0] - line.lengths[lot])
    return plan_of(line, kept, starts)

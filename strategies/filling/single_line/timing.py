"""From blocks to times and costs. Every fill ends as early as its block allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from schemas.times import HOUR
from strategies.common.score import Shortfall
from strategies.filling.single_line.line import CLEANED, Blocks, Line


class FillingScore(NamedTuple):
    """The objective, lower first, in hours. Fixed work adds nothing to the last two."""

    left_out_weight: float
    left_out: int
    lateness: float
    makespan: float
    blocks: int
    changeover: float

    @property
    def shortfall(self) -> Shortfall:
        return Shortfall(self.left_out_weight, self.left_out)


@dataclass(frozen=True)
class Plan:
    """Blocks that break no rule, with the end of each fill."""

    blocks: Blocks
    ends: list[list[int]]
    left_out: list[int]
    score: FillingScore

    @property
    def order(self) -> list[int]:
        return [lot for block in self.blocks for lot in block]

    @property
    def cleans(self) -> int:
        return len(self.blocks) - 1

    def left_out_in(self, lots: Sequence[int]) -> list[int]:
        missing = set(self.left_out)
        return [lot for lot in lots if lot in missing]


def changeover_time(line: Line, last_type: int, lots: Sequence[int]) -> int:
    total, changes, types = 0, line.changes, line.types
    for lot in lots:
        total += changes[last_type][types[lot]]
        last_type = types[lot]
    return total


def work(line: Line, last_type: int, lots: Sequence[int]) -> int:
    return changeover_time(line, last_type, lots) + sum(map(line.fills.__getitem__, lots))


def fill_end(line: Line, now: int, last_type: int, lot: int) -> int:
    """When the lot ends if its changeover may begin at `now`, whatever the window says."""
    change, ready = line.changes[last_type][line.types[lot]], line.ready[lot]
    if line.stops.ends:
        earliest = line.stops.earliest
        return earliest(max(earliest(now, change), ready), line.fills[lot])
    now += change
    return (now if now > ready else ready) + line.fills[lot]


def fill_ends(line: Line, now: int, last_type: int, lots: Sequence[int]) -> list[int]:
    ends = []
    for lot in lots:
        now = fill_end(line, now, last_type, lot)
        ends.append(now)
        last_type = line.types[lot]
    return ends


def clean_end(line: Line, free: int, not_before: int) -> int:
    """The first end of a clean at or after `not_before`."""
    return line.stops.earliest(max(free, not_before - line.clean), line.clean)


def behind_clean(line: Line, free: int, lots: Sequence[int]) -> list[int] | None:
    """The fills' ends behind the earliest clean that lasts for them all, if any does."""
    cleaned_at = line.stops.earliest(free, line.clean)
    while True:
        ends = fill_ends(line, cleaned_at, CLEANED, lots)
        # A later clean never makes a fill earlier, so no clean before `needed` can serve.
        needed = ends[-1] - line.window
        if line.breaks.ends:
            needed = max(needed, line.breaks.last_end(ends[-1]))
        if needed <= cleaned_at:
            return ends
        if work(line, CLEANED, lots) > line.window:
            return None
        cleaned_at = clean_end(line, free, needed)


def block_ends(line: Line, free: int, lots: Sequence[int], opening: bool) -> list[int] | None:
    """The fills' ends, or None if the window or a deadline forbids the block."""
    if not lots:
        return []
    if opening:
        ends = fill_ends(line, free, line.last_type, lots)
        if ends[-1] > line.expiry:
            return None
    elif (ends := behind_clean(line, free, lots) or []) == []:
        return None
    if line.has_deadlines and any(e > line.deadlines[n] for n, e in zip(lots, ends, strict=True)):
        return None
    return ends


def lateness(line: Line, lots: Sequence[int], ends: Sequence[int]) -> float:
    """In weighted seconds."""
    total, dues = 0.0, line.dues
    for lot, end in zip(lots, ends, strict=True):
        if end > dues[lot]:
            total += line.weights[lot] * (end - dues[lot])
    return total


def ranked(line: Line, blocks: Blocks, ends: list[list[int]]) -> Plan:
    order = [lot for block in blocks for lot in block]
    left_out = []
    if len(order) < len(line.lots):
        left_out = sorted(set(range(len(line.lots))).difference(order))
    late = lateness(line, order, [e for block in ends for e in block]) if line.has_dues else 0.0
    changeover = changeover_time(line, line.last_type, blocks[0])
    changeover += sum(changeover_time(line, CLEANED, b) for b in blocks[1:] if len(b) > 1)
    score = score_of(
        line,
        sum(line.weights[lot] for lot in left_out),
        len(left_out),
        late,
        ends[-1][-1] if order else line.fixed_end,
        len(blocks) - 1 + (line.opening_counts and bool(blocks[0])),
        changeover,
    )
    return Plan(blocks, ends, left_out, score)


def score_of(
    line: Line, weight: float, count: int, late: float, end: int, blocks: int, changeover: int
) -> FillingScore:
    # Rounded, so that sums taken in another order still tie.
    late = round((line.fixed_lateness + late) / HOUR, 8)
    makespan = (end - line.problem.start) / HOUR
    return FillingScore(round(weight, 8), count, late, makespan, blocks, changeover / HOUR)

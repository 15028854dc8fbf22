"""Put one lot after another, with a clean wherever one is needed."""

from collections.abc import Iterable
from typing import NamedTuple

from strategies.common.spans import NEVER
from strategies.filling.single_line.line import CLEANED, Blocks, Line
from strategies.filling.single_line.timing import Plan, behind_clean, block_ends, fill_end, ranked


class Position(NamedTuple):
    """The line after a fill. `cleaned` says that a new clean came just before it."""

    now: int
    last_type: int
    expiry: int
    cleaned: bool = False


def outset(line: Line) -> Position:
    return Position(line.free, line.last_type, line.expiry)


def step(line: Line, at: Position, lot: int) -> Position:
    """Fill the lot next: in the open block, unless that is impossible or a clean is quicker."""
    joined = fill_end(line, at.now, at.last_type, lot)
    if joined > at.expiry:
        joined = NEVER
    fill, lot_type = line.fills[lot], line.types[lot]
    if joined > at.now + line.clean + fill:
        end = (behind_clean(line, at.now, (lot,)) or [NEVER])[0]
        if end < joined:
            return Position(end, lot_type, _expiry(line, end - fill), True)
    return Position(joined, lot_type, at.expiry)


def _expiry(line: Line, first_start: int) -> int:
    return line.expiry_of(line.stops.latest(first_start, line.clean))


class Track:
    """A plan that grows at its end. A lot that would miss its deadline is left out."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._blocks: Blocks = [[]]
        self._ends: list[list[int]] = [[]]

    def add_block(self, lots: list[int], opening: bool) -> bool:
        """Add the lots as one block, if they make one."""
        ends = block_ends(self._line, self._now, lots, opening)
        if ends and opening:
            self._blocks[0], self._ends[0] = list(lots), ends
        elif ends:
            self._blocks.append(list(lots))
            self._ends.append(ends)
        return ends is not None

    def add_lots(self, lots: Iterable[int]) -> None:
        line, at = self._line, self._position()
        for lot in lots:
            after = step(line, at, lot)
            if after.now > line.deadlines[lot]:
                continue
            if after.cleaned:
                self._blocks.append([])
                self._ends.append([])
            self._blocks[-1].append(lot)
            self._ends[-1].append(after.now)
            at = after

    def plan(self) -> Plan:
        return ranked(self._line, self._blocks, self._ends)

    @property
    def _now(self) -> int:
        return self._ends[-1][-1] if self._ends[-1] else self._line.free

    def _position(self) -> Position:
        line, block = self._line, self._blocks[-1]
        if len(self._blocks) == 1:
            return Position(
                self._now, line.types[block[-1]] if block else line.last_type, line.expiry
            )
        expiry = _expiry(line, self._ends[-1][0] - line.fills[block[0]])
        return Position(self._now, line.types[block[-1]] if block else CLEANED, expiry)


def in_order(line: Line, order: Iterable[int]) -> Plan:
    track = Track(line)
    track.add_lots(order)
    return track.plan()


def laid_out(line: Line, blocks: Blocks, then: Iterable[int] = ()) -> Plan:
    """Time the blocks and add the lots in `then`. A block that cannot stand is cut anew."""
    track = Track(line)
    for place, block in enumerate(blocks):
        if not track.add_block(block, opening=place == 0):
            track.add_lots(block)
    track.add_lots(then)
    return track.plan()

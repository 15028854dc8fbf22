"""Find the best-scored lots without scoring them all. Quick while the types are few.

A type's lots, sorted by fill, fall into those that leave room for a follower and those that do
not. Within each part the score rises with the fill, or with the bonus for short lots is convex in
it, so only the ends of the parts can hold the best.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from schemas.times import HOUR
from strategies.filling.single_line.line import CLEANED, Line
from strategies.filling.single_line.scoring import ScoredQueue, Scoring


class SortedQueue(ScoredQueue):
    def __init__(self, line: Line, scoring: Scoring) -> None:
        super().__init__(line, scoring)
        self._fills: dict[int, list[int]] = {}
        self._lots: dict[int, list[int]] = {}
        self._shortest: dict[int, int] = {}
        self._needs: dict[int, int] = {}

    def add(self, lot: int) -> None:
        lot_type, fill = self._line.types[lot], self._line.fills[lot]
        fills, lots = self._fills.setdefault(lot_type, []), self._lots.setdefault(lot_type, [])
        index = self._index(lot)
        fills.insert(index, fill)
        lots.insert(index, lot)
        if index == 0:
            self._shortest[lot_type] = fill
            self._needs.clear()

    def _remove(self, lot: int) -> None:
        lot_type, index = self._line.types[lot], self._index(lot)
        fills = self._fills[lot_type]
        del fills[index], self._lots[lot_type][index]
        if not fills:
            del self._fills[lot_type], self._shortest[lot_type]
            self._needs.clear()
        elif fills[0] != self._shortest[lot_type]:
            self._shortest[lot_type] = fills[0]
            self._needs.clear()

    def _index(self, lot: int) -> int:
        lot_type, fill = self._line.types[lot], self._line.fills[lot]
        fills = self._fills[lot_type]
        low = bisect_left(fills, fill)
        return bisect_left(self._lots[lot_type], lot, low, bisect_right(fills, fill, low))

    def _need(self, lot_type: int) -> int:
        """The least room in which some lot could follow one of this type."""
        row = self._line.changes[lot_type]
        need = min([row[other] + fill for other, fill in self._shortest.items()])
        self._needs[lot_type] = need
        return need

    def _beam(self, last_type: int, room: int, used: int) -> list[tuple[float, int, int]]:
        width, count = self._scoring.beam_width, len(self._line.lots)
        scored = self._candidates(last_type, room, used, width)
        scored.sort(reverse=True)
        lowest = scored[:width][-1][0] if scored else 0.0
        beam = []
        before = None
        for candidate in scored:
            score, lot_type, fill = candidate
            if score < lowest:
                break
            if candidate != before:
                for lot in self._first_alike(lot_type, fill, width):
                    beam.append((-score, (lot - self._head) % count, lot))
            before = candidate
        beam.sort()
        return beam[:width]

    def _first_alike(self, lot_type: int, fill: int, most: int) -> Iterator[int] | list[int]:
        """Of the lots with this type and fill, those that come first in the queue."""
        fills, lots = self._fills[lot_type], self._lots[lot_type]
        low, high = bisect_left(fills, fill), bisect_right(fills, fill)
        if high - low <= most:
            return lots[low:high]
        head = bisect_left(lots, self._head, low, high) - low
        return (lots[low + (head + turn) % (high - low)] for turn in range(most))

    def _best_follower(self, lot: int, room: int, used: int) -> float:
        lot_type, fill = self._line.types[lot], self._line.fills[lot]
        if room < (self._needs.get(lot_type) or self._need(lot_type)):
            return 0.0
        fills = self._fills[lot_type]
        index = bisect_left(fills, fill)
        del fills[index]
        scored = self._candidates(lot_type, room, used, 1)
        fills.insert(index, fill)
        return max(0.0, max(scored)[0]) if scored else 0.0

    def _candidates(
        self, last_type: int, room: int, used: int, width: int
    ) -> list[tuple[float, int, int]]:
        """(score, type, fill) of some fitting lots, among them the `width` best."""
        scoring, row, needs = self._scoring, self._line.changes[last_type], self._needs
        slope, waste_weight = scoring.slope, scoring.waste_weight
        same, other = scoring.offsets(last_type, used)
        scored = []
        for lot_type, fills in self._fills.items():
            space = room - row[lot_type]
            if not fills or fills[0] > space:
                continue
            fitting, base, shortness = bisect_right(fills, space), same, scoring.shortness
            if lot_type != last_type and last_type != CLEANED:
                base, shortness = other, 0.0
                if scoring.other_bonus:
                    base += max(
                        0.0, scoring.other_bonus - scoring.other_decay * self._shortest[lot_type]
                    )
            base += row[lot_type] / HOUR
            roomy = bisect_right(fills, space - (needs.get(lot_type) or self._need(lot_type)))
            for low, high, weight in ((0, roomy, 0.0), (roomy, fitting, waste_weight)):
                if low == high:
                    continue
                ends = fills[high - width if high - width > low else low : high]
                if shortness and high - width > low:
                    ends += fills[low : min(low + width, high - width)]
                for fill in ends:
                    score = base + slope * fill + shortness / fill - weight * (space - fill)
                    scored.append((score, lot_type, fill))
        return scored

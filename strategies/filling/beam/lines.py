"""Beam search over a line and a place for each lot of a site (Ow and Morton, 1988).

The lines count as one for the targets, each with the worth of its time. A step gives one more lot
to one line. It pays for lateness, for the time that it takes beyond that lot's least, for lots that
are left to wait, and for a line that runs ahead of the others.
"""

from collections.abc import Sequence

import numpy as np

from strategies.filling.beam.share import Share
from strategies.filling.beam.steps import NEVER, around_stops, best_distinct, traced_back
from strategies.filling.beam.targets import loads, targets

CHOICE = 48  # each step takes one of so many lots, the first that are left by their dates
PRICE, LEAST_PRICE = 3.0, 12.0  # of an hour: times the late lots' weights ahead, and a lot's
DISORDER = 0.2  # of that price, for each hour of a lot that runs a block before its target
FORESIGHT = 0.33  # of a block: how long before its date a lot that is passed over counts
WAITING = 1.25  # times what such a lot then loses
FORESEEN = 0.28  # times a lot's whole lateness, beside the part beyond its target
IDLE = 1.2  # of the price, added while a line waits for a lot's release
UNUSED = 0.4  # the part of what a block has left that is likely to be used


def ordered(
    shares: Sequence[Share], frees: Sequence[float], worths: Sequence[float], width: int
) -> list[list[int]]:
    """Each line's lots. The shares have the same lots and origin, and some line can fill each."""
    beam, orders = _Beam(shares, frees, worths), [list[int]() for _ in shares]
    steps = [beam.advance(place, width) for place in range(len(beam.lots))]
    for lot, line in traced_back(steps, int(beam.cost.argmin())):
        orders[line].append(int(beam.lots[lot]))
    return [order[::-1] for order in orders]


class _Beam:
    """Arrays run over partial plans, lots and lines, in that order.

    Lots are known by their places in `lots`. One past the last is no lot.
    """

    def __init__(
        self, shares: Sequence[Share], frees: Sequence[float], worths: Sequence[float]
    ) -> None:
        self._shares, self._lines, one = shares, np.arange(len(shares)), shares[0]
        self._worths = np.array(worths) / sum(worths)
        self._changes = np.array([s.changes for s in shares])
        self._bars = np.array([s.bars for s in shares])
        self._cleans, self._windows, self._most, expiries, rooms = np.array(
            [(s.clean, s.window, s.most_lots, s.expiry, s.room) for s in shares]
        ).T
        self._block = float((self._cleans + self._windows).mean())
        fills = np.array([np.where(s.fills > 0, s.fills, NEVER) for s in shares]).T
        taken = np.where(fills < NEVER, np.array([*map(loads, shares)]).T * self._worths, NEVER)
        goal = targets(one, taken.min(axis=1))
        ends = goal.ends[goal.lots.argsort()]
        dates = np.maximum(one.dues, ends)
        self.lots = np.maximum(dates, one.ready).argsort(kind="stable")
        late = (one.weights * (ends > one.dues))[goal.lots][::-1].cumsum()[::-1]
        self._prices = PRICE * late + LEAST_PRICE * one.weights.mean() * len(shares)
        self._fills = np.vstack([fills[self.lots], np.full(len(shares), NEVER)])
        columns = one.ready, one.weights, one.dues, dates, ends, goal.times
        self._columns = np.pad(np.array(columns)[:, self.lots], ((0, 0), (0, 1)))
        self._types, self._progress = np.append(one.types[self.lots], 0), goal.ends
        draw = np.random.default_rng(0)
        self._marks = draw.integers(1, 2**62, self._fills.shape)
        self._type_marks = draw.integers(1, 2**62, (len(one.changes), len(shares)))
        # A row for each partial plan: the lots that it may take next, and where its lines are.
        self._next = np.arange(min(CHOICE, len(self.lots)))[None]
        self.cost, self._mark = np.zeros(1), np.zeros(1, dtype=np.int64)
        self._times = np.array([frees, expiries, rooms, np.zeros(len(shares))])[:, None]
        self._last = np.full((1, len(shares)), len(one.changes) - 1)
        self._barred = self._bars[None, :, -1]

    def advance(self, place: int, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Add one lot to every plan, and keep the best. Returns their parents, lots and lines."""
        lots, price, worths = self._next, self._prices[place], self._worths
        now, _, _, unused = self._times[:, :, None]
        ready, weights, dues, dates, goals, least = self._columns[:, lots, None]
        cuts, idle, after = self._timed(ready)
        ends, used = after[0], (after[0] - now) * worths

        early = DISORDER / self._block * (goals - self._progress[place])
        costs = weights * (np.maximum(0, ends - dates) + FORESEEN * np.maximum(0, ends - dues))
        costs += price * (least * (early - 1) + used + IDLE * worths * idle)
        costs += self.cost[:, None, None]
        over = ends.min(axis=2, keepdims=True) - dates + FORESIGHT * self._block
        waiting = weights * (over > 0)
        losing = _of_others(waiting * over) + _of_others(waiting) * used
        spread = _summed(worths * now**2) + used * (ends + now)
        spread -= (_summed(worths * now) + used) ** 2
        left = _summed(unused) - unused + after[3]
        scores = costs + WAITING * losing + price * (spread / self._block - UNUSED * left)

        def marks(parents: np.ndarray, columns: np.ndarray, lines: np.ndarray) -> np.ndarray:
            """One for each sharing of the lots, and last types."""
            taken, was = lots[parents, columns], self._last[parents, lines]
            change = self._type_marks[was, lines] ^ self._type_marks[self._types[taken], lines]
            return np.asarray(self._mark[parents] ^ self._marks[taken, lines] ^ change)

        possible = self._fills[lots] < NEVER
        chosen = best_distinct(np.where(possible, scores, np.inf), possible, width, marks)
        (parents, columns, lines), rows = chosen, np.arange(len(chosen[0]))
        taken = lots[parents, columns]
        self.cost, self._mark = costs[chosen], marks(*chosen)
        self._times, self._last = self._times[:, parents], self._last[parents]
        self._barred, self._next = self._barred[parents], lots[parents]
        self._times[:, rows, lines] = [values[chosen] for values in after]
        self._last[rows, lines] = self._types[taken]
        kept = np.where(cuts[chosen], 0, self._barred[rows, lines])
        self._barred[rows, lines] = kept | self._bars[lines, self._types[taken]]
        self._next[rows, columns] = min(len(self.lots), place + lots.shape[1])
        return parents, taken, lines

    def _timed(self, ready: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Whether each step needs a clean, how long it waits, and the line's times after it."""
        now, expiry, room = (self._times[n, :, None] for n in range(3))
        fills, types = self._fills[self._next], self._types[self._next, None]
        changed = now + self._changes[self._lines, self._last[:, None], types]
        ends, cleaned = np.maximum(changed, ready) + fills, np.maximum(now + self._cleans, ready)
        cuts = (ends > expiry) | (room <= 0) | (self._barred[:, None] & 1 << types % 63 > 0)
        lasts = cleaned + self._windows
        for line, share in enumerate(self._shares):
            if len(share.stops) > 2:
                cleaned[..., line], lasts[..., line] = around_stops(
                    share, cleaned[..., line], fills[..., line], ready[..., 0]
                )
        idle = np.maximum(0, ready - np.where(cuts, now + self._cleans, changed))
        ends = np.where(cuts, cleaned + fills, ends)
        expiry = np.where(cuts, lasts, expiry)
        room = np.where(cuts, self._most, room) - 1.0
        unused = np.minimum((expiry - ends) / self._windows, room / self._most)
        return cuts, idle, [ends, expiry, room, unused * self._cleans * self._worths]


def _summed(by_line: np.ndarray) -> np.ndarray:
    return np.asarray(by_line.sum(axis=2, keepdims=True))


def _of_others(by_lot: np.ndarray) -> np.ndarray:
    return np.asarray(by_lot.sum(axis=1, keepdims=True) - by_lot)

"""Time in cells, with every time and length rounded down, so that each real plan has its image.

Within a cell, lots may end and demands may ship in any order. That is exact where all times are
whole cells, since a real lot may end a second after a shipment.
"""

import math

import numpy as np

from strategies.common.arrays import Floats, Ints
from strategies.packing.arrays import Model
from strategies.packing.bounds import plain_bound, soonest
from strategies.packing.data import ProblemData
from strategies.packing.relaxation.kernel import Network

_ROUND_SECONDS = (1, 5, 15, 60, 300, 900, 1_800, 3_600, 7_200, 14_400, 28_800, 86_400)
_CELLS_A_LOT = 10  # finer cells are for short books
_USUAL_STEPS, _MOST_STEPS = 300_000, 60_000_000  # of all lines' shortest paths
_MOST_COSTS = 12_000_000  # that one line's path keeps


class Grid:
    """A row is a number of shipments `gone` and a `cell`, as in the kernel."""

    def __init__(self, data: ProblemData, seconds: int, soon: Ints, latest: Ints) -> None:
        # Due times tend to be round, and least is lost if cells begin at them.
        self._start = data.start - (data.start - int(soon.max(initial=data.start))) % seconds
        self.seconds, self.soon = seconds, soon
        firsts = np.append(0, self.cell_of(soon))
        lasts = self.cell_of(np.append(latest, data.horizon))
        lengths = lasts - firsts + 1
        self.first_rows = lengths.cumsum() - lengths
        self.stages = np.column_stack([firsts, lasts, self.first_rows - firsts])
        self.gone = np.repeat(np.arange(len(lengths)), lengths)
        self.cell = np.arange(len(self.gone)) + (firsts - self.first_rows)[self.gone]
        self.last_seconds = self._start + seconds * np.arange(1, lasts[-1] + 2) - 1

    def cell_of(self, times: Ints) -> Ints:
        return (times - self._start) // self.seconds

    def covered(self, spans: Ints) -> Ints:
        """How many of these spans each cell's last second lies in."""
        begun, ended = (
            np.sort(times).searchsorted(self.last_seconds, "right") for times in spans.T
        )
        return np.asarray(begun - ended)

    def network(self, data: ProblemData, model: Model, line: int) -> Network:
        kinds = kinds_on(data, line)
        spans = model.spans[kinds, line]
        waits = (model.changes[np.ix_(kinds, kinds)] + spans) // self.seconds
        firsts = data.free[line] + model.changes[len(data.types) + line, kinds] + spans
        slots = np.append(0, (waits.max(axis=0, initial=0) + 1).cumsum())
        return Network(self.stages, slots, waits, self.cell_of(firsts))


def kinds_on(data: ProblemData, line: int) -> Ints:
    kinds = [kind for kind, lots in enumerate(data.supply) if lots and line in data.spans[kind]]
    return np.array(kinds, dtype=np.int64)


def grid_for(data: ProblemData, model: Model, cost: float) -> Grid | None:
    """For the plans that cost no more than `cost`. None if the book is too large for any."""
    spans = model.spans[[bool(lots) for lots in data.supply]]
    if not (spans := spans[spans > 0]).size:
        return None
    soon = np.array(soonest(data), dtype=np.int64)
    slack = cost - plain_bound(data, complete=True) + 1e-6
    latest = _latest(soon, model.lateness * model.priorities, slack, data.horizon)
    times = np.concatenate([soon, data.free, model.stops.ravel(), model.arrivals]) - data.start
    exact = math.gcd(*spans, *np.unique(model.changes), *times)
    # Seconds of rows, and each line's types and the seconds of their slots.
    length = float(data.horizon - data.start + (latest - soon).sum())
    kinds = [kinds_on(data, line) for line in range(len(data.lines))]
    counts, waits = np.array([len(own) for own in kinds]), model.changes.max(axis=0)
    widths = np.array([(model.spans[own, n] + waits[own]).sum() for n, own in enumerate(kinds)])
    for seconds in sorted(s for s in {exact, *_ROUND_SECONDS} if exact <= s <= spans.min()):
        rows, slots = length / seconds + len(soon) + 1, widths / seconds + counts + 1
        steps = rows * (slots + counts**2).sum()
        is_coarse = seconds * _CELLS_A_LOT >= spans.mean() or 4 * seconds > spans.min()
        fits = steps <= _MOST_STEPS and rows * slots.max() <= _MOST_COSTS
        if steps <= _USUAL_STEPS or (fits and (is_coarse or steps <= 10 * _USUAL_STEPS)):
            return Grid(data, seconds, soon, latest)
    return None


def _latest(soon: Ints, prices: Floats, slack: float, horizon: int) -> Ints:
    """When each shipment must leave, or the delay to it and those behind it exceeds the slack."""
    origin, places = soon.min(initial=horizon), np.arange(len(soon))
    weights, moments = (np.append(0, each.cumsum()) for each in (prices, prices * (soon - origin)))
    low, high = soon, np.maximum(soon, horizon)
    while (low < high).any():
        at = (low + high + 1) // 2
        behind = np.maximum(places, soon.searchsorted(at))
        delay = (weights[behind] - weights[places]) * (at - origin)
        fits = delay - (moments[behind] - moments[places]) <= slack
        low, high = np.where(fits, at, low), np.where(fits, high, at - 1)
    return low

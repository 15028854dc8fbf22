"""One line with its lots, in hours from when it is free. Holds and crews are in `limits.py`."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.times import HOUR
from strategies.common.arrays import Floats
from strategies.common.spans import NEVER, Span
from strategies.filling.single_line.line import Line
from strategies.filling.site.data import SiteData
from strategies.filling.site.line import SiteLine

MOST_TYPES = 120
_DEADLINE_WEIGHT, _LEAST_WEIGHT = 4.0, 1e-3  # times the heaviest


class Share(NamedTuple):
    """`types` are numbered anew. The last row of `changes` is from what is on the line.

    `bars` has, for each type and then for the open block, a bit for each type that needs a clean.
    """

    fills: Floats
    ready: Floats
    dues: Floats
    weights: Floats
    types: NDArray[np.int64]
    changes: Floats
    bars: NDArray[np.int64]
    clean: float
    window: float
    most_lots: int
    expiry: float
    room: int
    stops: Floats  # a start and an end in each row, and two last rows that never come


def of_line(line: Line, lots: Sequence[int]) -> Share | None:
    """None if the types are too many."""
    dates = line.ready, line.dues, line.deadlines, line.weights, line.types
    rows = [*line.changes[: len(line.type_numbers)], line.changes[line.last_type]]
    share = _share(lots, line.free, line.fills, *dates, lambda a, b: rows[a][b], lambda a, b: False)
    limits = line.clean / HOUR, line.window / HOUR, len(lots)
    return share and Share(
        *share,
        *limits,
        (line.expiry - line.free) / HOUR,
        len(lots),
        hours_of(line.stops, line.free),
    )


def of_site(
    data: SiteData, line: SiteLine, lots: Sequence[int], origin: int | None = None
) -> Share | None:
    """With `origin`, the hours count from then. A lot that cannot run here has a fill of 0."""
    origin = line.outset.now if origin is None else origin
    at, dates = line.outset, (data.ready, data.dues, data.deadlines, data.weights, data.types)
    rows, bars = [*line.rows, at.row], [*line.bars, at.barred]
    share = _share(
        lots, origin, line.fills, *dates, lambda a, b: rows[a][b], lambda a, b: bars[a] >> b & 1
    )
    window = min(line.usable_window, line.spec.longest_open) / HOUR
    limits = line.clean / HOUR, window, min(line.max_lots, len(lots))
    return share and Share(
        *share,
        *limits,
        (at.expiry - origin) / HOUR,
        min(at.room, len(lots)),
        hours_of(line.free.stops, origin),
    )


def hours_of(stops: Iterable[Span], free: int) -> Floats:
    return (np.array([*stops, (NEVER, NEVER), (NEVER, NEVER)], dtype=np.float64) - free) / HOUR


def _share(
    lots: Sequence[int],
    free: int,
    fills: Sequence[int],
    ready: Sequence[int],
    dues: Sequence[int],
    deadlines: Sequence[int],
    weights: Sequence[float],
    types: Sequence[int],
    change: Callable[[int, int], int],
    is_barred: Callable[[int, int], int],
) -> tuple[Floats, Floats, Floats, Floats, NDArray[np.int64], Floats, NDArray[np.int64]] | None:
    """A deadline counts as a due date that outweighs all others. The type -1 is the outset's."""
    kinds, numbers = np.unique([types[lot] for lot in lots], return_inverse=True)
    if len(kinds) > MOST_TYPES:
        return None
    befores, afters = [*kinds.tolist(), -1], kinds.tolist()
    changes = np.array([[change(a, b) for b in afters] for a in befores]) / HOUR
    bars = [sum({1 << n % 63 for n, b in enumerate(afters) if is_barred(a, b)}) for a in befores]
    fill, first, due, last, weight = (
        np.array([column[lot] for lot in lots], dtype=np.float64)
        for column in (fills, ready, dues, deadlines, weights)
    )
    heaviest = weight.max() or 1.0
    weight = (
        np.maximum(weight, _LEAST_WEIGHT * heaviest) + (last < NEVER) * _DEADLINE_WEIGHT * heaviest
    )
    hours = fill / HOUR, (first - free) / HOUR, (np.minimum(due, last) - free) / HOUR
    return *hours, weight, numbers, changes, np.array(bars, dtype=np.int64)

"""Anneal a long sequence a window at a time, so that a step's cost does not grow with the book.

What lies behind a window feels only when it ends, so it is replaced by a price on that time.
"""

import time
from collections.abc import Iterator

import numpy as np

from strategies.filling.search.cooling import Cooler
from strategies.filling.search.encoding import new_walk
from strategies.filling.search.kernel import CUT, LATE_COST, NOW, Model, Walk

_ENTRIES = 60


def anneal_in_windows(
    cooler: Cooler, model: Model, walk: Walk, unit: float, heat: float, steps: int, deadline: float
) -> None:
    """One pass of `steps` from the front. A window's result stays unless the whole loses."""
    total, size = cooler.cost(model, walk), len(walk.sequence)
    for low, high in _windows(cooler, walk):
        if (now := time.monotonic()) >= deadline:
            return
        before = walk.sequence[low:high].copy()
        part = new_walk(before.copy(), walk.states[low])
        priced = model._replace(time_cost=model.time_cost + _price(cooler, model, walk, high))
        until = now + (deadline - now) * min(1.0, _ENTRIES / 2 / (size - low))
        cooler.cool(priced, part, unit, heat, steps * _ENTRIES // (2 * size) + 1, until)
        walk.sequence[low:high] = part.sequence
        if cooler.cost(model, walk) > total:
            walk.sequence[low:high] = before
        total = cooler.cost(model, walk)


def _windows(cooler: Cooler, walk: Walk) -> Iterator[tuple[int, int]]:
    """They overlap by half, and end at a cut where one is near."""
    size, first = len(walk.sequence), -int(cooler.random.integers(_ENTRIES // 2))
    for low in range(first, size - _ENTRIES // 2, _ENTRIES // 2):
        high = min(size, low + _ENTRIES)
        cuts = np.flatnonzero(walk.sequence[high : high + _ENTRIES // 2] == CUT)
        yield max(0, low), high + int(cuts[0]) if len(cuts) else high


def _price(cooler: Cooler, model: Model, walk: Walk, place: int) -> float:
    """What it costs in lateness, a second, to begin the rest of the sequence later."""
    rest = walk.sequence[place:]
    most = float(model.prices[rest[rest != CUT], LATE_COST].sum())
    if not most:
        return 0.0
    lateness_only = model._replace(time_cost=0.0, clean_cost=0.0)
    costs, shift = [], model.clean // 2 + 1
    for offset in (-shift, shift):
        tail = new_walk(rest, walk.states[place])
        tail.states[0, NOW] += offset
        costs.append(cooler.cost(lateness_only, tail))
    return min(most, max(0.0, (costs[1] - costs[0]) / (2 * shift)))

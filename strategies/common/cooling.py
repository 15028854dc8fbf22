"""Geometric cooling for simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983).

A run cools by its moves or by the clock, whichever is further on, so that it always ends cold.
"""

import math
import time
from collections.abc import Iterator

_SLICE_SECONDS = 0.01
_LARGEST_SLICE, _FEWEST_LEVELS = 100_000, 30


def temperatures(
    first: float, ratio: float, moves: int, until: float = math.inf, step: int = 1
) -> Iterator[float]:
    """One for every `step` moves, falling from `first` to `first * ratio`."""
    began = time.monotonic()
    for made in range(0, moves, step):
        if (now := time.monotonic()) >= until:
            return
        yield first * ratio ** max(made / moves, (now - began) / (until - began))


class Slices:
    """For a compiled kernel, which cannot read the clock, and so is given a few moves at a time."""

    def __init__(self, smallest: int) -> None:
        self._size = self._smallest = smallest

    def cooling(
        self, first: float, ratio: float, moves: int, until: float
    ) -> Iterator[tuple[int, float]]:
        """How many moves to make next, and at what temperature."""
        began = now = time.monotonic()
        made = 0
        while made < moves and now < until:
            count, before = min(self._size, moves // _FEWEST_LEVELS + 1), now
            yield count, first * ratio ** max(made / moves, (now - began) / (until - began))
            made, now = made + count, time.monotonic()
            wanted = 2 * count if now - before < _SLICE_SECONDS else count // 2
            self._size = min(max(self._smallest, wanted), _LARGEST_SLICE)

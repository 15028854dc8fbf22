"""Finds good multipliers for a Lagrangian relaxation, each of which gives a lower bound.

The volume algorithm (Barahona and Anbil, 2000): a subgradient method that steps from the best point
so far along an average of the subgradients. It zigzags less, and needs no LP solver.
"""

from collections.abc import Callable, Iterator

import numpy as np

from strategies.common.arrays import Floats

_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.2, 2e-4, 2.0  # as shares of the gap
_PATIENCE = 20  # tries without a gain, before the step is shortened
_NEWEST = 0.1  # the most that one subgradient counts in the average
_CLOSED = 1e-6


def ascent(
    relaxed: Callable[[Floats], tuple[float, Floats]],
    prices: Floats,
    least: Floats,
    scales: Floats,
    target: float,
) -> Iterator[float]:
    """The best bound after each try, until it no longer rises. None is above `target`.

    `relaxed` gives the bound and a subgradient. Each price stays at its `least` or more, and moves
    in proportion to its scale.
    """
    best, average = relaxed(prices)
    step, fruitless = _FIRST_STEP, 0
    yield min(best, target)
    while step > _LEAST_STEP and target - best > _CLOSED:
        free = np.where((prices <= least) & (average < 0), 0, average)
        way = scales * free
        if (slope := (way * free).sum()) < _CLOSED**2:
            return
        tried = np.maximum(least, prices + step * (target - best) / slope * way)
        bound, gradient = relaxed(tried)
        if bound > best + _CLOSED * (target - best):
            best, prices, fruitless = bound, tried, 0
            step = min(_MOST_STEP, step * (1.1 if (gradient * way).sum() >= 0 else 1))
        elif (fruitless := (fruitless + 1) % _PATIENCE) == 0:
            step *= 0.66
        change = gradient - average
        shortest = -(way * change).sum() / max(_CLOSED**2, (scales * change**2).sum())
        average += min(_NEWEST, max(_NEWEST / 10, shortest)) * change
        yield min(best, target)

"""What the beam searches of one line and of a site do alike at each step."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from strategies.filling.beam.share import Share

NEVER = 1e9  # hours


def around_stops(
    share: Share, cleaned: np.ndarray, fills: np.ndarray, ready: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """When fills that open a block can start, and when it ends. Each stop needs a clean."""
    if len(share.stops) <= 2:
        return cleaned, cleaned + share.window
    stop = share.stops[:, 1].searchsorted(cleaned - share.clean, side="right")
    meets = cleaned + fills > share.stops[stop, 0]
    cleaned = np.where(meets, np.maximum(share.stops[stop, 1] + share.clean, ready), cleaned)
    return cleaned, np.minimum(cleaned + share.window, share.stops[stop + meets, 0])


def best_distinct(
    scores: np.ndarray,
    possible: np.ndarray,
    width: int,
    key: Callable[..., np.ndarray],
) -> tuple[np.ndarray, ...]:
    """The indices of the lowest scores, one for each key. Ties fall alike on every processor."""
    flat = scores.ravel()
    most = min(3 * width, len(flat)) - 1
    best = np.flatnonzero(flat <= np.partition(flat, most)[most])
    best = best[possible.ravel()[best]]
    indices = np.unravel_index(best[flat[best].argsort(kind="stable")], scores.shape)
    kept = np.sort(np.unique(key(*indices), return_index=True)[1])[:width]
    return tuple(index[kept] for index in indices)


def traced_back(steps: Sequence[Sequence[np.ndarray]], state: int = 0) -> Iterator[list[int]]:
    """The choices that led to `state`, last first. A step has each state's parent and choices."""
    for parents, *choices in reversed(steps):
        yield [int(choice[state]) for choice in choices]
        state = parents[state]

"""The anytime exact search."""

import time
from collections.abc import Callable
from contextlib import suppress
from random import Random

from strategies.filling.packing.brim import brim_packs
from strategies.filling.packing.instance import Blocks, Instance
from strategies.filling.packing.pricing import OutOfTime, check_clock
from strategies.filling.packing.progress import Packed, Progress
from strategies.filling.packing.repack import FEWEST_LOTS, Repacker
from strategies.filling.packing.search import Search

__all__ = ["Packed", "solve"]

_FIRST_TURN = 0.8  # seconds
_GROWTH = 1.3
_FEW_PER_BLOCK = 2.5


def solve(
    instance: Instance,
    start: Blocks,
    deadline: float,
    report: Callable[[Packed], None],
    seed: int = 0,
    max_blocks: int | None = None,
) -> Packed:
    """Improve on `start` until that is proven impossible or `time.monotonic` reaches `deadline`.

    `report` hears of each better solution or bound. `max_blocks` caps the cleans; the result
    exceeds it only if no packing within it was found.
    """
    progress = Progress(instance, start, max_blocks, report)
    with suppress(OutOfTime):
        if progress.open_levels():
            _alternate(progress, deadline, Random(seed))
    return progress.packed


def _alternate(progress: Progress, deadline: float, random: Random) -> None:
    """Share the time between the exact search and repacking parts of the best solution."""
    _try_brim(progress, _FIRST_TURN / 4, deadline, random)
    if not progress.open_levels():
        return
    check_clock(deadline)
    search, repacker = Search(progress, deadline, random), Repacker(progress, deadline, random)
    seconds = _FIRST_TURN
    while progress.open_levels():
        search.run(seconds)
        if len(progress.instance.fills) > FEWEST_LOTS:
            _try_brim(progress, seconds, deadline, random)
            repacker.worth = search.worth() or repacker.worth
            until = time.monotonic() + seconds
            while progress.open_levels() and time.monotonic() < until:
                check_clock(deadline)
                repacker.step()
        seconds *= _GROWTH


def _try_brim(progress: Progress, seconds: float, deadline: float, random: Random) -> None:
    """Use a share of `seconds` that grows with the lots in a block: subset sums need choice."""
    lots_per_block = len(progress.instance.fills) / len(progress.blocks)
    until = time.monotonic() + seconds * min(1.0, (lots_per_block - _FEW_PER_BLOCK) / 4)
    while progress.open_levels() and time.monotonic() < until:
        for blocks in brim_packs(progress.instance, random, deadline):
            progress.offer(blocks)

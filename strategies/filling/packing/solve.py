"""The anytime exact search."""

import time
from collections.abc import Callable
from contextlib import suppress
from random import Random

from strategies.filling.packing.instance import Blocks, Instance
from strategies.filling.packing.pricing import OutOfTime, check_clock
from strategies.filling.packing.progress import Packed, Progress
from strategies.filling.packing.search import Search

__all__ = ["Packed", "solve"]


def solve(
    instance: Instance,
    start: Blocks,
    deadline: float,
    report: Callable[[Packed], None],
    seed: int = 0,
    max_blocks: int | None = None,
) -> Packed:
    progress = Progress(instance, start, max_blocks, report)
    with suppress(OutOfTime):
        if progress.open_levels():
            search = Search(progress, deadline, Random(seed))
            while progress.open_levels():
                check_clock(deadline)
                search.step(2.0)
    return progress.packed

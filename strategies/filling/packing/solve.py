"""The anytime exact search."""

from collections.abc import Callable
from dataclasses import dataclass

from strategies.filling.packing.instance import Blocks, Instance, cost_floors, rank


@dataclass(frozen=True)
class Packed:
    blocks: Blocks
    bound: int
    proven: bool


def solve(
    instance: Instance,
    start: Blocks,
    deadline: float,
    report: Callable[[Packed], None],
    seed: int = 0,
    max_blocks: int | None = None,
) -> Packed:
    best = min((floor, blocks) for blocks, floor in cost_floors(instance).items())
    return Packed(start, best[0], rank(instance, start) <= best)

"""Pack dated lots a wave at a time. On a busy line, full blocks keep later lots on time."""

from collections.abc import Iterator, Sequence

from strategies.filling.arranging import refitted
from strategies.filling.line import Blocks, Line
from strategies.filling.packing.instance import restricted
from strategies.filling.packing.quick import quick_pack
from strategies.filling.relaxation import typical

_SIZES = (20, 40, 10)


def wave_plans(line: Line, order: Sequence[int]) -> Iterator[Blocks]:
    """Waves of several sizes, taken by date and from `order`."""
    by_date = sorted(
        order, key=lambda lot: (min(line.dues[lot], line.deadlines[lot]), line.ready[lot])
    )
    for size in _SIZES:
        yield _in_waves(line, by_date, size)
        yield _in_waves(line, order, size)


def _in_waves(line: Line, order: Sequence[int], size: int) -> Blocks:
    """A wave's emptiest block is packed again with the next wave."""
    instance, place = typical(line), {lot: index for index, lot in enumerate(order)}
    blocks: Blocks = [[]]
    carried: list[int] = []
    for first in range(0, len(order), size):
        lots = [*carried, *order[first : first + size]]
        packed = quick_pack(restricted(instance, lots, with_opening=first == 0))
        wave = [[lots[index] for index in block] for block in packed]
        opening, *wave = refitted(line, [_by_place(line, block, place) for block in wave])
        carried = []
        if wave and first + size < len(order):
            carried = min(wave, key=lambda block: sum(line.fills[lot] for lot in block))
            wave.remove(carried)
        blocks[0] += opening
        blocks += sorted(filter(None, wave), key=lambda b: sum(map(place.__getitem__, b)) / len(b))
    return blocks


def _by_place(line: Line, block: list[int], place: dict[int, int]) -> list[int]:
    """Each type's lots stay together, and the types keep their order, since the block fits so."""
    runs: dict[int, int] = {}
    return sorted(block, key=lambda lot: (runs.setdefault(line.types[lot], len(runs)), place[lot]))

"""A good packing at once: deterministic, with no solver and no clock.

First fit decreasing (Johnson, 1973) for each type, which needs no setups. The lots of blocks that
stay too empty are then mixed.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from strategies.filling.exact.bin_packing.instance import (
    Blocks,
    Instance,
    in_running_order,
    lots_by_type,
    rank,
)

# The shares of a block that may stay idle before its lots are offered to other types.
_TOLERANCES = (0.03, 0.08, 0.15, 0.3)
_PAIR_TRIES = 12
_OPENING_TRIES = 16


def quick_pack(instance: Instance) -> Blocks:
    """Pack each type on its own, then mix the lots of the blocks that stayed too empty."""
    sizes = instance.sizes
    opening = _fill_opening(instance, sizes)
    rest = sorted(set(range(len(sizes))) - set(opening))
    if instance.clean < instance.same:
        return in_running_order(instance, [opening, *([lot] for lot in rest)])
    pure = _pack_types_apart(instance, sizes, rest, pairs=False)
    paired = _pack_types_apart(instance, sizes, rest, pairs=True)
    candidates = [pure, paired, _mix(instance, sizes, rest)]
    for blocks in (pure, paired):
        candidates += _remixed(instance, sizes, blocks)
    best = min(candidates, key=lambda blocks: rank(instance, [opening, *blocks]))
    return in_running_order(instance, [opening, *best])


class _SortedLots:
    """Unpacked lots in order of size."""

    def __init__(self, sizes: list[int], lots: Iterable[int]) -> None:
        self._size_of = sizes
        self.lots = sorted(sorted(lots), key=sizes.__getitem__)
        self.sizes = [sizes[lot] for lot in self.lots]

    def largest(self, room: int) -> int | None:
        place = bisect_right(self.sizes, room)
        return self.lots[place - 1] if place else None

    def remove(self, lot: int) -> None:
        size = self._size_of[lot]
        low, high = bisect_left(self.sizes, size), bisect_right(self.sizes, size)
        self._pop(bisect_left(self.lots, lot, low, high))

    def take(self, room: int, pairs: bool = False) -> list[int]:
        """Remove lots for `room`, largest first; with `pairs`, end on two if they fit closer."""
        taken: list[int] = []
        while place := bisect_right(self.sizes, room):
            left = room - self.sizes[place - 1]
            if pairs and taken and left < self.sizes[0] and (pair := self._pair(room, left)):
                return [*taken, *map(self._pop, pair)]
            taken.append(self._pop(place - 1))
            room = left
        return taken

    def _pair(self, room: int, slack: int) -> tuple[int, int] | None:
        """The places of two lots that leave less than `slack`, the later place first."""
        best, middle = None, bisect_right(self.sizes, room // 2)
        for low in range(middle - 1, -1, -max(1, middle // _PAIR_TRIES)):
            high = bisect_right(self.sizes, room - self.sizes[low]) - 1
            if high > low and (left := room - self.sizes[low] - self.sizes[high]) < slack:
                best, slack = (high, low), left
        return best

    def _pop(self, place: int) -> int:
        del self.sizes[place]
        return self.lots.pop(place)


def _fill_opening(instance: Instance, sizes: list[int]) -> list[int]:
    """Fill the opening from the type that uses it best, and top it up where that pays."""
    room = instance.opening_capacity
    if instance.clean < instance.same:
        # Only the first lot after a clean is cheaper here than in a block of its own.
        lot = _SortedLots(sizes, range(len(sizes))).largest(room - instance.setup)
        return [lot] if lot is not None and instance.opening_rebate else []
    groups = lots_by_type(instance, range(len(sizes))) if room else {}
    taken: list[int] = []
    if instance.running_type in groups:
        taken = _SortedLots(sizes, groups.pop(instance.running_type)).take(room, pairs=True)
        room -= sum(sizes[lot] for lot in taken)
    for _ in range(min(len(groups), _OPENING_TRIES)):
        room -= instance.setup
        offers = (_SortedLots(sizes, lots).take(room, pairs=True) for lots in groups.values())
        best = max(offers, key=lambda lots: sum(sizes[lot] for lot in lots))
        volume = sum(sizes[lot] for lot in best)
        free = instance.opening_rebate and not taken
        saved = volume * (instance.clean - instance.same) / (instance.capacity - instance.setup)
        if not best or (not free and saved < instance.setup):
            break
        del groups[instance.types[best[0]]]
        taken += best
        room -= volume
    return taken


def _pack_types_apart(instance: Instance, sizes: list[int], lots: list[int], pairs: bool) -> Blocks:
    blocks, room = [], instance.capacity - instance.setup
    for group in lots_by_type(instance, lots).values():
        unpacked = _SortedLots(sizes, group)
        while unpacked.lots:
            blocks.append(unpacked.take(room, pairs))
    return blocks


def _remixed(instance: Instance, sizes: list[int], blocks: Blocks) -> Iterator[Blocks]:
    """For each tolerance: the well-filled blocks, and the others' lots packed together."""
    loads = [(sum(map(sizes.__getitem__, block)), block) for block in blocks]
    for tolerance in _TOLERANCES:
        enough = (1 - tolerance) * (instance.capacity - instance.setup)
        loose = [lot for load, block in loads if load < enough for lot in block]
        yield [block for load, block in loads if load >= enough] + _mix(instance, sizes, loose)


def _mix(instance: Instance, sizes: list[int], lots: list[int]) -> Blocks:
    """Add the largest lot that fits, with as many of its type as fit, until the block is full."""
    everything = _SortedLots(sizes, lots)
    by_type = {key: _SortedLots(sizes, own) for key, own in lots_by_type(instance, lots).items()}
    blocks, setup = [], instance.setup
    while everything.lots:
        block, room = [], instance.capacity
        while (leader := everything.largest(room - setup)) is not None:
            room -= setup
            for lot in by_type[instance.types[leader]].take(room):
                everything.remove(lot)
                block.append(lot)
                room -= sizes[lot]
        blocks.append(block)
    return blocks

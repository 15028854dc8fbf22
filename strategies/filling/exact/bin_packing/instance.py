"""The bin packing problem, the cost of a solution, and a bound that needs no solver."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from strategies.common.bin_bound import fewest_bins

# Lot indices in running order. blocks[0] is the opening's content, even when that is nothing.
Blocks = list[list[int]]


@dataclass(frozen=True)
class Opening:
    """A block that is already open: it needs no clean and may stay empty.

    Its first lot pays the changeover from `last_type`, or none if that is None.
    """

    room: int
    last_type: int | None


@dataclass(frozen=True)
class Instance:
    """Lots to pack, in whole seconds: 0 <= same <= different, clean >= 1, fills in 1..window."""

    fills: tuple[int, ...]
    types: tuple[int, ...]
    window: int
    clean: int
    same: int
    different: int
    opening: Opening | None = None

    # Run type by type, a block fits when its lots' sizes (fill + same) and one setup for each of
    # its types add up to no more than its capacity.

    @property
    def sizes(self) -> list[int]:
        return [fill + self.same for fill in self.fills]

    @property
    def setup(self) -> int:
        return self.different - self.same

    @property
    def capacity(self) -> int:
        return self.window + self.different

    @property
    def running_type(self) -> int | None:
        """The type that needs no setup in the opening."""
        return self.opening.last_type if self.opening else None

    @property
    def opening_rebate(self) -> int:
        """The changeover that the first lot in a freshly cleaned opening is spared."""
        return self.different if self.opening and self.opening.last_type is None else 0

    @property
    def opening_capacity(self) -> int:
        return max(0, self.opening.room) + self.opening_rebate if self.opening else 0


def cost(instance: Instance, blocks: Blocks) -> int:
    """Seconds spent on cleans and changeovers."""
    types, changeovers, setups = instance.types, 0, 0
    for position, block in enumerate(blocks):
        last = None if position else instance.running_type
        for lot in block:
            if last is not None:
                changeovers += 1
                setups += types[lot] != last
            last = types[lot]
    return instance.clean * cleans(blocks) + instance.same * changeovers + instance.setup * setups


def cleans(blocks: Blocks) -> int:
    return sum(map(bool, blocks[1:]))


class Rank(NamedTuple):
    """The objective: a solution with a smaller rank is better."""

    cost: int
    cleans: int


def rank(instance: Instance, blocks: Blocks) -> Rank:
    return Rank(cost(instance, blocks), cleans(blocks))


def in_running_order(instance: Instance, blocks: Blocks) -> Blocks:
    """Group each block by type, with the running type first in the opening; drop empty blocks."""
    types, running = instance.types, instance.running_type
    opening = sorted(blocks[0], key=lambda lot: (types[lot] != running, types[lot], lot))
    return [opening, *(sorted(b, key=lambda lot: (types[lot], lot)) for b in blocks[1:] if b)]


def restricted(instance: Instance, lots: Sequence[int], with_opening: bool) -> Instance:
    """The problem of packing only `lots`, which are numbered anew in that order."""
    return replace(
        instance,
        fills=tuple(instance.fills[lot] for lot in lots),
        types=tuple(instance.types[lot] for lot in lots),
        opening=instance.opening if with_opening else None,
    )


def lots_by_type(instance: Instance, lots: Iterable[int]) -> dict[int, list[int]]:
    """The given lots of each type, shortest first."""
    groups = defaultdict(list)
    for lot in sorted(lots, key=instance.fills.__getitem__):
        groups[instance.types[lot]].append(lot)
    return dict(groups)


def simple_bound(instance: Instance) -> int:
    """A lower bound on the cost, from counting blocks and setups."""
    return min(cost_bounds(instance).values())


def cost_bounds(instance: Instance) -> dict[int, int]:
    """A lower bound on the cost for each number of cleans that counting does not rule out."""
    count, sizes = len(instance.fills), instance.sizes
    if count == 0:
        return {0: 0}
    setups = sum(fewest_setups(instance).values())
    spare = instance.opening_capacity
    volume = sum(sizes) + instance.setup * setups
    for_lots = spare if instance.running_type is not None else max(0, spare - instance.setup)
    fewest = max(
        -((spare - volume) // instance.capacity),
        fewest_bins(sizes, instance.capacity - instance.setup, for_lots),
    )
    rebate = instance.opening_rebate if min(sizes) + instance.setup <= spare else 0

    def lower_bound(blocks: int) -> int:
        fixed = instance.same * count + (instance.clean - instance.different) * blocks
        unused = instance.setup * max(setups, blocks)
        used = instance.setup * max(setups, blocks + 1) - rebate
        return max(instance.clean * blocks, fixed + (min(used, unused) if rebate else unused))

    return {blocks: lower_bound(blocks) for blocks in range(fewest, count + 1)}


def fewest_setups(instance: Instance) -> dict[int, int]:
    """For each type, a lower bound on the number of blocks that pay its setup."""
    sizes, room = instance.sizes, instance.capacity - instance.setup
    spare = instance.opening_capacity
    fewest = {}
    for lot_type, lots in lots_by_type(instance, range(len(sizes))).items():
        own = [sizes[lot] for lot in lots]
        if lot_type == instance.running_type:
            fewest[lot_type] = fewest_bins(own, room, spare)
        else:
            with_opening = 1 + fewest_bins(own, room, max(0, spare - instance.setup))
            fewest[lot_type] = min(fewest_bins(own, room, 0), with_opening)
    return fewest

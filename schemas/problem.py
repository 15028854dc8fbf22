"""A planning problem: all that a strategy may know."""

from collections.abc import Iterator, Sequence

from schemas.base import Shape
from schemas.errors import Fault
from schemas.plant import Lot, Plant
from schemas.schedule import Activity, Deviation
from schemas.times import Instant


class Problem(Shape):
    """`start` is the time of planning.

    On a running line, `fixed` is the work that is done, under way or frozen, in order of start;
    it appears unchanged in every schedule, and its lots are among `lots`. `former_sequence` is
    the order of the other lots in the last schedule, in the model's groups. `deviations` are
    those recorded of its lots' actuals, for the schedule to show.
    """

    plant: Plant
    start: Instant
    lots: tuple[Lot, ...]
    fixed: tuple[Activity, ...] = ()
    former_sequence: tuple[tuple[str, ...], ...] = ()
    deviations: tuple[Deviation, ...] = ()


def lot_faults(plant: Plant, lots: Sequence[Lot | None]) -> Iterator[Fault]:
    """What is wrong with well-formed lots. None keeps the place of one that is not."""
    first_seen: dict[str, int] = {}
    for index, lot in enumerate(lots):
        if lot is None:
            continue
        place = f"lots[{index}]"
        if first_seen.setdefault(lot.lot_id, index) != index:
            message = f"Lot {lot.lot_id} is listed twice."
            yield Fault(f"{place}.lot_id", lot.lot_id, message, "Give each lot its own id.")
        yield from (fault.under(place) for fault in plant.lot_faults(lot))

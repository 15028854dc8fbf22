"""A planning problem: all that a strategy may know."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

from schemas.base import Name, Shape
from schemas.errors import Fault
from schemas.plant import Lot, Plant
from schemas.schedule import Activity, Deviation
from schemas.times import Instant


class Demand(Shape):
    """Something to be shipped. A model that has demands adds `demands` to its problem."""

    headers: ClassVar[dict[str, tuple[str, ...]]] = {}

    demand_id: Name

    def faults(self, plant: Any) -> list[Fault]:
        """Why the plant could never meet it."""
        return []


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

    def clashes(self) -> Iterator[Fault]:
        """What its lots cannot all claim at once. Only a problem file is refused for that."""
        return iter(())

    def afresh(self) -> Self:
        """The same problem, with no former plan to keep."""
        return self.model_copy(update={"former_sequence": ()})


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


def demands_of(problem: Problem) -> tuple[Demand, ...]:
    return getattr(problem, "demands", ())


def demand_faults(problem: Problem) -> Iterator[Fault]:
    """Lots and demands share one set of ids, since `unscheduled` lists both."""
    taken = {lot.lot_id for lot in problem.lots}
    for index, demand in enumerate(demands_of(problem)):
        place, name = f"demands[{index}]", demand.demand_id
        if name in taken:
            message = f"The id {name} is already that of a lot or another demand."
            yield Fault(f"{place}.demand_id", name, message, "Give each its own id.")
        taken.add(name)
        yield from (fault.under(place) for fault in demand.faults(problem.plant))

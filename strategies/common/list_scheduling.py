"""A schedule for a `SingleStagePlant`, from an order of its lots.

List scheduling (Graham, 1966): each lot in turn goes behind the last work of the machine on which
it ends soonest. It is quick, and an order is all that a new model's first strategy has to find.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from schemas.plant import DatedLot
from schemas.schedule import Activity, Draft, Unscheduled
from schemas.single_stage import CHANGEOVER, PROCESS
from schemas.times import seconds
from strategies.common.changeovers import changeover_seconds
from strategies.common.spans import NEVER, downtime_on


def list_schedule(problem: Any, order: Iterable[DatedLot], strategy: str) -> Draft:
    """Fixed work stays. A lot that can meet its deadline on no machine is left out."""
    machines = [_Machine(problem, name) for name in problem.plant.resources]
    work, fixed = list(problem.fixed), {activity.lot_id for activity in problem.fixed}
    waiting, before = [lot for lot in order if lot.lot_id not in fixed], None
    while waiting != before:  # behind another type, a lot that did not fit may fit after all
        before, waiting = waiting, []
        for lot in before:
            machine = min(machines, key=lambda machine: machine.end_of(lot))
            if machine.end_of(lot) < (NEVER if lot.deadline is None else lot.deadline + 1):
                work += machine.run(lot)
            else:
                waiting.append(lot)
    left_out = tuple(Unscheduled(lot.lot_id) for lot in waiting)
    return Draft(strategy=strategy, activities=tuple(work), unscheduled=left_out)


class _Machine:
    def __init__(self, problem: Any, name: str) -> None:
        self._plant, self._name = plant, name = problem.plant, name
        self._stops = downtime_on(plant, name)
        fixed = [activity for activity in problem.fixed if activity.resource == name]
        left: list[tuple[int, tuple[str, ...]]] = [(0, ())]
        left += [(a.end, (a.lot_type,)) for a in fixed if a.kind == PROCESS]
        left += [(r.until, r.lot_types) for r in problem.residues if r.resource == name]
        self._ended, self._last_types = max(reversed(left), key=lambda entry: entry[0])
        self._free = max([problem.start, self._ended, *(activity.end for activity in fixed)])

    def end_of(self, lot: DatedLot) -> int:
        if (hours := self._plant.run_hours(lot, self._name)) is None:
            return NEVER
        ready = max(self._free, self._ended + self._changeover(lot), lot.not_before or 0)
        return self._stops.earliest(ready, seconds(hours))

    def run(self, lot: DatedLot) -> Iterator[Activity]:
        end = self.end_of(lot)
        start = end - seconds(self._plant.run_hours(lot, self._name))
        if (since := max(self._free, start - self._changeover(lot))) < start:
            yield Activity(CHANGEOVER, self._name, since, start, None, lot.lot_type, lot.lot_id)
        yield Activity(PROCESS, self._name, start, end, lot.lot_id, lot.lot_type)
        self._free, self._ended, self._last_types = end, end, (lot.lot_type,)

    def _changeover(self, lot: DatedLot) -> int:
        return changeover_seconds(self._plant.changeover, self._last_types, lot.lot_type)

"""When the steps of a cycle run, given its start, the operators' shifts and the machine's stops."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from schemas.cycles import LOAD, RUN, SETUP, UNLOAD, CyclesPlant
from schemas.schedule import Activity
from schemas.shifts import Shifts
from schemas.times import seconds
from worker.plant_state.downtime import Outages


class CycleTimes:
    def __init__(self, plant: CyclesPlant) -> None:
        self._plant, self._unit = plant, max(1, round(plant.time_unit_minutes * 60))
        self.shifts = Shifts(plant.calendar, plant.zone)

    def first_moment(self, at: int, stops: Outages) -> int:
        while (clear := stops.clear_from(self.shifts.first_moment(at))) != at:
            at = clear
        return at

    def retimed(
        self, steps: Sequence[Activity], start: int, stops: Outages, first_length: int | None
    ) -> Iterator[Activity]:
        """A first load and an unload wait for their group as planned, unless a stop was why."""
        before: Activity | None = None
        sooner, was_stopped = min(0, start - steps[0].start), False
        for former, step in zip([None, *steps], steps, strict=False):
            if before and former:
                was_stopped |= former.end - former.start > 2 * (before.end - before.start) + 1
                wait = min(step.start - former.end, 7 * 24 * 3600)
                start = before.end
                if not was_stopped and (step.kind == UNLOAD or before.kind == SETUP):
                    start = max(start, min(step.start + sooner, before.end + wait))
                start = start if step.kind == RUN else self.first_moment(start, stops)
            if first_length is not None and before is None:
                end = stops.end_of(start, first_length)
            else:
                end = self._end(step.kind, start, self._length(step), stops)
            before = replace(step, start=start, end=end)
            yield before

    def _length(self, step: Activity) -> int:
        """Working seconds, or for a run all seconds."""
        product = self._plant.products.get(step.lot_type or "")
        on = product.machines.get(step.resource) if product else None
        if product is None or on is None:
            worked = self.shifts.working_seconds(step.start, step.end)
            return step.end - step.start if step.kind == RUN else worked
        hands = self._plant.operators_per_group
        hours = {
            SETUP: on.setup_hours,
            LOAD: on.load_work_hours / hands,
            RUN: product.run_hours - (step.speed or 0) * product.speed_step_hours,
            UNLOAD: on.unload_work_hours / hands,
        }
        units = -(-seconds(hours[step.kind]) // self._unit)
        return max(units, step.kind == RUN) * self._unit

    def _end(self, kind: str, start: int, length: int, stops: Outages) -> int:
        if kind == RUN:
            return stops.end_of(start, length)
        at = start
        for since, until in stops.after(start):
            if since >= self.shifts.after_working(at, length):
                break
            if since > start:
                length -= self.shifts.working_seconds(at, since)
                at = until
        return self.shifts.after_working(at, length)

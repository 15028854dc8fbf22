"""How long each step of a cycle takes, and when it ends."""

import math
from collections.abc import Iterable

from schemas.cycles import LOAD, RUN, SETUP, UNLOAD, CyclesPlant
from schemas.schedule import Activity
from schemas.shifts import Shifts
from schemas.times import seconds

KINDS = (SETUP, LOAD, RUN, UNLOAD)
# Steps of no length share an instant. A run has none only as a present phase that has just ended.
_TURN = {SETUP: 0, RUN: 0, UNLOAD: 1, LOAD: 2}


def in_turn(steps: Iterable[Activity]) -> list[Activity]:
    return sorted(steps, key=lambda step: (step.start, step.end, _TURN[step.kind]))


class Timing:
    def __init__(self, plant: CyclesPlant) -> None:
        self._plant, self._unit = plant, max(1, round(plant.time_unit_minutes * 60))
        self.shifts = Shifts(plant.calendar, plant.zone)

    def length(self, lot_type: str, machine: str, kind: str, speed: int) -> int | None:
        """Working seconds, or for a run all seconds. None if the machine cannot make the type."""
        product = self._plant.products.get(lot_type)
        if product is None or (on := product.machines.get(machine)) is None:
            return None
        if kind == RUN:
            return max(self._unit, self._up(product.run_hours - speed * product.speed_step_hours))
        if kind == SETUP:
            return self._up(on.setup_hours)
        work = on.load_work_hours if kind == LOAD else on.unload_work_hours
        return self._up(work / self._plant.operators_per_group)

    def end(self, kind: str, start: int, length: int) -> int:
        return start + length if kind == RUN else self.shifts.after_working(start, length)

    def _up(self, hours: float) -> int:
        return math.ceil(seconds(hours) / self._unit) * self._unit

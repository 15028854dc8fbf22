"""The batch line: every batch leaves its allergens and kosher status, until time has passed."""

from typing import cast

from schemas.batch_line import PROCESS, BatchLot, BatchPlant
from schemas.shifts import Shifts
from schemas.times import seconds
from worker.plant_state.inputs import NextProblem, StateInputs
from worker.plant_state.model import PlantModel
from worker.plant_state.models.single_stage import recent_work_fixed
from worker.plant_state.operations import Operation
from worker.plant_state.published import Published
from worker.plant_state.residue import Cause, Contact
from worker.plant_state.timeline import Timeline


class BatchLine(PlantModel):
    kinds = (PROCESS,)
    every_earlier_lot_counts = True

    def __init__(self, inputs: StateInputs) -> None:
        super().__init__(inputs)
        self._plant = plant = cast(BatchPlant, inputs.plant)
        self._shifts = Shifts(plant.calendar, plant.zone)
        self._pairs = {(p.from_type, p.to_type): p.hours for p in plant.changeover.pairs}

    def duration(self, lot: BatchLot, resource: str) -> int:
        return seconds(lot.hours)

    def changeover(self, before: str, after: str) -> int:
        """A type that the plant no longer lists is taken to differ in every way."""
        old, new = self._plant.products.get(before), self._plant.products.get(after)
        allergen = kosher = before != after
        if old and new:
            allergen, kosher = not {*old.allergens} <= {*new.allergens}, old.kosher != new.kosher
        times = self._plant.changeover
        parts = times.allergen_hours * allergen, times.kosher_hours * kosher
        return sum(map(seconds, (*parts, self._pairs.get((before, after), 0))))

    def first_start(self, operation: Operation, at: int, *, whole: bool) -> int:
        length, calendar = self.length_of(operation), self._plant.calendar
        while True:
            at = super().first_start(operation, at, whole=whole)
            opens, closes = next(self._shifts.following(at))
            if opens <= at and (at + length <= closes or length > calendar.closes - calendar.opens):
                return at
            at = opens if at < opens else closes

    def upgrade(self, former: Published) -> None:
        for lot_type, end in self.inputs.memory.get("traces", {}).items():
            former.contacts.append(
                Contact(Cause.GIVEN_UP, self._plant.id, end, end, None, lot_type)
            )

    def next_problem(self, timeline: Timeline) -> NextProblem:
        times = self._plant.changeover
        longest = seconds(
            times.allergen_hours + times.kosher_hours + max([0, *self._pairs.values()])
        )
        return recent_work_fixed(timeline, longest)

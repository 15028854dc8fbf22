"""The batch line: every batch leaves its allergens and kosher status, until time has passed."""

from typing import cast

from schemas.batch_line import PROCESS, BatchLot, BatchPlant
from schemas.shifts import Shifts
from schemas.times import DAY, seconds
from worker.plant_state.model import PlantModel
from worker.plant_state.operations import Operation, activities_of
from worker.plant_state.posing import former_order, pose
from worker.plant_state.published import Published
from worker.plant_state.residue import Cause, Contact
from worker.plant_state.situation import Carried, Situation
from worker.plant_state.timeline import Timeline


class BatchLine(PlantModel):
    kinds = (PROCESS,)
    every_earlier_lot_counts = True

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._plant = plant = cast(BatchPlant, situation.plant)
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
        for lot_type, end in self.situation.memory.get("traces", {}).items():
            former.contacts.append(
                Contact(Cause.GIVEN_UP, self._plant.id, end, end, None, lot_type)
            )

    def carried(self, timeline: Timeline) -> Carried:
        times = self._plant.changeover
        longest = seconds(
            times.allergen_hours + times.kosher_hours + max([0, *self._pairs.values()])
        )
        # A finished batch stays for a day at least, so that the MES sees its report in a schedule.
        since = self.now - max(longest, DAY)
        past = activities_of(op for op in timeline.shown if op.end <= since)
        fixed = activities_of(op for op in timeline.shown if op.end > since)
        order = [a.lot_id for a in former_order(timeline, {op.lot_id for op in timeline.shown})]
        residues = [residue for residue in timeline.residues() if residue.until > since]
        problem = pose(
            timeline, fixed, past, residues=residues, former_sequence=[order] * bool(order)
        )
        return Carried(problem, tuple(past))

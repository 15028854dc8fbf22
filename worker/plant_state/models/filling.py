"""The filling line: a product stays on it until a changeover or a clean."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

from schemas.filling import CLEAN, FILL, FillingLot, FillingPlant
from schemas.schedule import Activity
from schemas.times import HOUR, seconds
from worker.plant_state.downtime import Outages
from worker.plant_state.inputs import NextProblem, StateInputs
from worker.plant_state.model import PlantModel
from worker.plant_state.models.cleans import Cleans
from worker.plant_state.next_problem import build_problem, former_order
from worker.plant_state.operations import Operation, activities_of, in_time_order, published
from worker.plant_state.residue import Condition, Contact
from worker.plant_state.timeline import Timeline


class FillingLine(PlantModel):
    kinds = (FILL,)
    changeover_is_work = True

    def __init__(self, inputs: StateInputs) -> None:
        super().__init__(inputs)
        self._plant = plant = cast(FillingPlant, inputs.plant)
        self._rate = Fraction(str(plant.fill_rate_vph))
        self._pauses = Outages(stop for stop in plant.downtime if not stop.breaks_clean)
        self._breaks = Outages(stop for stop in plant.downtime if stop.breaks_clean)

    def duration(self, lot: FillingLot, resource: str) -> int:
        return -(-lot.vials * HOUR * self._rate.denominator // self._rate.numerator)

    def changeover(self, before: str, after: str) -> int:
        return self._plant.changeover.between(before, after)

    def pauses(self, resource: str) -> Outages:
        return self._pauses

    def breach(self, since: int, until: int) -> int | None:
        return next(
            (start for start, _ in self._breaks.within(since, until) if start > since), None
        )

    def is_breached(self, condition: Condition, until: int) -> bool:
        clean = condition.clean
        return condition.needs_clean or not clean or bool(self._breaks.within(clean.end, until + 1))

    def operations(self, work: Sequence[Activity]) -> list[Operation]:
        return [*super().operations(work), *(published([a]) for a in work if a.kind == CLEAN)]

    def retimed(self, operation: Operation, start: int) -> Operation:
        if not operation.is_clean:
            return super().retimed(operation, start)
        end = start + max(operation.length, seconds(self._plant.clean_hours))
        expires = end + seconds(self._plant.window_hours)
        return operation.of_steps([replace(operation.first, start=start, end=end, expires=expires)])

    def with_cleans(
        self, facts: list[Operation], presumed: list[Operation], contacts: Iterable[Contact]
    ) -> tuple[list[Operation], list[Operation], list[Contact]]:
        window = seconds(self._plant.window_hours)
        presumed = [_valid_for(op, window) if op.is_clean else op for op in presumed]
        cleans = Cleans(self, facts, presumed, contacts)
        self.of_cleans, self.repeated_cleans = cleans.deviations, cleans.repeats
        facts = in_time_order([*map(cleans.bounded, facts), *cleans.counted])
        return facts, cleans.presumed, cleans.contacts

    def cutoff(self, fixed: Sequence[Activity]) -> int:
        """All that is on the line since its last clean is remembered, however long ago."""
        cleaned = [a.start for a in fixed[:1] if a.kind == CLEAN]
        return min([super().cutoff(fixed), *cleaned])

    def next_problem(self, timeline: Timeline) -> NextProblem:
        """A schedule starts with the open block's clean."""
        work = timeline.shown
        begun = [i for i, op in enumerate(work) if op.is_clean and op.first.state != "frozen"]
        split = begun[-1] if begun else 0
        past, fixed = activities_of(work[:split]), activities_of(work[split:])
        residues = [r for r in timeline.residues() if not begun or r.until > work[split].start]
        blocks: list[list[str]] = [[]]
        for activity in former_order(timeline, {op.lot_id for op in work}):
            if activity.lot_id:
                blocks[-1].append(activity.lot_id)
            else:
                blocks.append([])
        fields: dict[str, Any] = {"former_sequence": [block for block in blocks if block]}
        for report in self.inputs.cleans if begun else ():
            if report.last_type and report.at == work[split].end and len(work) == split + 1:
                last_type = self.inputs.type_names.spelling(report.last_type)
                fields["state"] = {"cleaned_at": report.at, "last_type": last_type}
        return NextProblem(
            build_problem(timeline, fixed, past, residues=residues, **fields), tuple(past)
        )


def _valid_for(clean: Operation, window: int) -> Operation:
    if clean.first.expires == clean.end + window:
        return clean
    return clean.of_steps([replace(clean.first, expires=clean.end + window)])

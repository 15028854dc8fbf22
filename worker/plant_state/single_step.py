"""Deprecated: what a model's own `resume` was built on. Subclass `PlantModel` instead."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from schemas.base import Json
from schemas.deprecation import renamed_attribute
from schemas.schedule import Activity, Deviation, Violation
from worker.plant_state.deviations import Deviations
from worker.plant_state.inputs import StateInputs
from worker.plant_state.model import PlantModel
from worker.plant_state.operations import in_order
from worker.plant_state.timeline import Timeline

Duration = Callable[[Any, str], int | None]
Breaches = Callable[[Sequence[Activity]], Iterable[Violation]]


class _Given(PlantModel):
    def __init__(self, inputs: StateInputs, kind: str, duration: Duration) -> None:
        super().__init__(inputs)
        self.kinds, self._duration = (kind,), duration

    def duration(self, lot: Any, resource: str) -> int | None:
        return self._duration(lot, resource)


class Settled:
    """`work` is every lot's activity that cannot move, in order, and `facts` its reported part."""

    situation = renamed_attribute("inputs")

    def __init__(
        self, situation: StateInputs, kind: str, duration: Duration, breaches: Breaches
    ) -> None:
        self.inputs = inputs = situation
        self.planned = {a.lot_id: a for a in inputs.former if a.kind == kind and a.lot_id}
        self._timeline = Timeline(
            _Given(inputs, kind, duration),
            lambda trial: breaches([a for a in trial.fixed if a.kind == kind]),
        )
        self.work = [op.first for op in self._timeline.shown]
        self.facts = [op.first for op in self._timeline.shown if op.fact]

    def changeovers(self) -> list[Activity]:
        return [op.changeover for op in self._timeline.shown if op.changeover]

    def memory(self) -> Json:
        prepared = [a.lot_id for a in self.work if a.start >= self.inputs.horizon]
        return {"prepared": prepared} if prepared else {}

    def former_order(self) -> dict[str, tuple[str, ...]]:
        others = self.inputs.lots.keys() - {a.lot_id for a in self.work}
        former = by_resource(a for lot_id, a in self.planned.items() if lot_id in others)
        return {name: tuple(a.lot_id or "" for a in some) for name, some in former.items()}

    def deviations(self, lot_id: str | None) -> Iterator[Deviation]:
        if any(fact.lot_id == lot_id for fact in self.facts):
            yield from Deviations(self._timeline).of_lot_report(lot_id or "")


def by_resource(activities: Iterable[Activity]) -> dict[str, list[Activity]]:
    found = defaultdict(list)
    for activity in in_order(activities):
        found[activity.resource].append(activity)
    return dict(found)

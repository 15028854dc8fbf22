"""What publishing a schedule takes that needs no lock, each part worked out once."""

from functools import cached_property

from integration.b2mml.writing import operations_schedule
from schemas import changes
from schemas.base import Json
from schemas.jsontext import canonical
from schemas.schedule import Schedule
from worker.plant_state.state import Remembered
from worker.release import improvement
from worker.release.sameness import says_the_same
from worker.rules.verdict import Verdict
from worker.snapshot.snapshot import Snapshot


class Publication:
    """`schedule`, made ready to follow the version that stands in `current`."""

    def __init__(self, schedule: Schedule, current: Snapshot) -> None:
        self.schedule, self.current = schedule, current
        self._former = current.standing.schedule if current.standing else None

    def work_ahead(self, *, slow: bool) -> None:
        parts = ["standing_verdict"] if slow and self._former else []
        if slow or not self.repeats_standing:
            parts += ["text", "changes", "remembered", "b2mml"]
        for part in parts:
            getattr(self, part)

    @cached_property
    def repeats_standing(self) -> bool:
        former = self._former
        return former is not None and says_the_same(former, self.schedule, self.current.state.past)

    @cached_property
    def standing_verdict(self) -> Verdict:
        return improvement.standing_verdict(self.current)

    @cached_property
    def data(self) -> Json:
        return self.schedule.as_json()

    @cached_property
    def text(self) -> str:
        return canonical(self.data)

    @cached_property
    def changes(self) -> Json:
        return changes.between(self._former, self.schedule, self.current.state.finished)

    @cached_property
    def remembered(self) -> Remembered:
        left_out = (left.id for left in self.schedule.unscheduled)
        return self.current.state.remembered(self.current.inputs, left_out)

    @cached_property
    def b2mml(self) -> bytes:
        """Empty unless the plant asks for it."""
        plant, version = self.current.inputs.plant, self.current.version + 1
        return operations_schedule(self.schedule, plant, version) if plant.publish_b2mml else b""

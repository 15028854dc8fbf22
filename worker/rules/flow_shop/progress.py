"""How far a lot has come, day by day, and the storage that it takes meanwhile."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from schemas.flow_shop import DELIVER, PROCESS, FlowLot, FlowPlant
from schemas.schedule import Activity
from schemas.shifts import DailyShifts


def whole_seconds(minutes: float) -> int:
    return int(minutes * 60 + 0.5)


class Days:
    """Calendar days in the plant's zone, numbered from the day of `start`."""

    def __init__(self, plant: FlowPlant, start: int) -> None:
        self.shifts = DailyShifts(plant.calendar, plant.zone)
        self._first = self.shifts.day_of(start).toordinal()

    def number(self, day: date) -> int:
        return day.toordinal() - self._first

    def of(self, instant: int) -> int:
        return self.number(self.shifts.day_of(instant))

    def date(self, day: int) -> date:
        return date.fromordinal(self._first + day)

    def midnight(self, day: int) -> int:
        return self.shifts.clock_time(self.date(day), 0)


class Stay(NamedTuple):
    """Space that is taken at the start of each day from `first` until before `until`.

    `slack` is what one second of each of the two steps changes.
    """

    group: int
    first: int
    until: int | None
    space: float
    slack: float


class Progress:
    """`done[k]` is the seconds of step k on each day. The lot's route must suit the plant."""

    def __init__(self, lot: FlowLot, activities: Iterable[Activity], days: Days) -> None:
        self.lot = lot
        self.needs = [whole_seconds(step.minutes) for step in lot.route]
        self.work: list[list[Activity]] = [[] for _ in lot.route]
        self.done: list[dict[int, int]] = [defaultdict(int) for _ in lot.route]
        self.delivered: int | None = None
        places = {step.stage: index for index, step in enumerate(lot.route)}
        for activity in activities:
            if activity.kind == DELIVER and self.delivered is None:
                self.delivered = days.of(activity.start)
            elif activity.kind == PROCESS and activity.resource in places:
                index = places[activity.resource]
                self.work[index].append(activity)
                self.done[index][days.of(activity.start)] += max(0, activity.end - activity.start)

    def stays(self) -> Iterator[Stay]:
        delivery = {} if self.delivered is None else {self.delivered: 1}
        takers = [*zip(self.done[1:], self.needs[1:], strict=True), (delivery, 1)]
        for group, (step, (taken, whole)) in enumerate(zip(self.lot.route, takers, strict=True)):
            made, need = self.done[group], self.needs[group]
            slack = step.space * (1 / need + (0 if taken is delivery else 1 / whole))
            marks = sorted(made.keys() | taken.keys())
            total: Counter[str] = Counter()
            for place, day in enumerate(marks, 1):
                total.update(made=made.get(day, 0), taken=taken.get(day, 0))
                share = min(1, total["made"] / need) - min(1, total["taken"] / whole)
                if share > 0 and step.space:
                    until = marks[place] + 1 if place < len(marks) else None
                    yield Stay(group, day + 1, until, step.space * share, slack)

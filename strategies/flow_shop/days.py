"""The horizon as numbered days, and the time that a stage has free on each."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from schemas.flow_shop import FlowPlant
from strategies.common.spans import Span, Stops
from strategies.common.working_time import WorkingTime


class Days:
    """Day 0 is the day of `start`. `shifts[day]` is its working time from `start` on, if any."""

    def __init__(self, plant: FlowPlant, start: int) -> None:
        self._zone, self._closes = plant.zone, plant.calendar.closes
        self.first = datetime.fromtimestamp(start, self._zone).date()
        self.shifts: list[Span | None] = [None] * plant.horizon_days
        working, number = WorkingTime(plant.calendar, self._zone, start), 0
        while (day := (working.day_of(number) - self.first).days) < plant.horizon_days:
            opens, closes = working.shift(number)
            self.shifts[day] = max(opens, start), closes
            number += 1

    def of(self, instant: int) -> int:
        return (datetime.fromtimestamp(instant, self._zone).date() - self.first).days

    def last_second(self, day: int) -> int:
        return self._at(day + 1, 0) - 1

    def close(self, day: int) -> int:
        """When the shift hours end on that day, whether or not it is a working day."""
        return min(self._at(day, self._closes), self.last_second(day))

    def _at(self, day: int, seconds: int) -> int:
        midnight = datetime(self.first.year, self.first.month, self.first.day, tzinfo=self._zone)
        return int((midnight + timedelta(days=day, seconds=seconds)).timestamp())


def free_spans(shifts: Iterable[Span | None], blocked: Iterable[Span]) -> list[list[Span]]:
    """What is left of each shift outside the blocked times."""
    stops, days = Stops(blocked), []
    for shift in shifts:
        since, until = shift or (0, 0)
        days.append(spans := list[Span]())
        while since < until:
            if (start := stops.next_start(since)) > since:
                spans.append((since, min(start, until)))
            since = stops.next_end(since)
    return days

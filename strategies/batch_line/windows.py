"""The time that is open to new batches: shifts, less downtime and fixed work."""

from collections.abc import Iterable, Iterator

from schemas.batch_line import BatchProblem
from schemas.calendar import Calendar
from strategies.common.spans import Span, Stops
from strategies.common.working_time import Periods, WorkingTime


class Windows(Periods):
    """The stretches that a batch must lie within, in order of time.

    `working` are the times in which it makes progress. They differ only if it `pauses` in breaks.
    """

    def __init__(self, problem: BatchProblem, taken: Iterable[Span]) -> None:
        plant = problem.plant
        stops = Stops([*taken, *((stop.start, stop.end) for stop in plant.downtime)])
        super().__init__(_free(problem, plant.batch_calendar, stops))
        self.pauses = plant.batch_calendar is not plant.calendar
        self.working = Periods(_free(problem, plant.calendar, stops)) if self.pauses else self

    def open_by(self, instant: int) -> int:
        return self.working.worked_by(instant)

    def end(self, start: int, length: int) -> int:
        return self.working.end_of(start, length) if self.pauses else start + length

    def start(self, end: int, length: int) -> int:
        if not self.pauses:
            return end - length
        return self.working.end_of(self.working[0][0], self.open_by(end) - length + 1) - 1


def _free(problem: BatchProblem, calendar: Calendar, stops: Stops) -> Iterator[Span]:
    shifts, since = WorkingTime(calendar, problem.plant.zone, problem.start), problem.start
    while True:
        opens = shifts.first_moment(since)
        if (stop := stops.next_start(opens)) <= opens:
            since = stops.next_end(opens)
        else:
            since = min(shifts[shifts.at(opens)][1], stop)
            yield opens, since

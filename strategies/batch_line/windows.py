"""The time that is open to new batches: shifts, less downtime and fixed work."""

from collections.abc import Iterable, Iterator

from schemas.batch_line import BatchProblem
from strategies.common.spans import Span, Stops
from strategies.common.working_time import Periods, WorkingTime


class Windows(Periods):
    """Unbroken stretches in order of time."""

    open_by = Periods.worked_by

    def __init__(self, problem: BatchProblem, taken: Iterable[Span]) -> None:
        plant = problem.plant
        stops = Stops([*taken, *((stop.start, stop.end) for stop in plant.downtime)])
        shifts = WorkingTime(plant.calendar, plant.zone, problem.start)
        super().__init__(_between(shifts, stops, problem.start))


def _between(shifts: WorkingTime, stops: Stops, since: int) -> Iterator[Span]:
    while True:
        opens = shifts.first_moment(since)
        if (stop := stops.next_start(opens)) <= opens:
            since = stops.next_end(opens)
        else:
            since = min(shifts[shifts.at(opens)][1], stop)
            yield opens, since

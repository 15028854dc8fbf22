"""The time that is open to new batches: shifts, less downtime and fixed work."""

from bisect import bisect_right
from collections.abc import Iterable

from schemas.batch_line import BatchProblem
from strategies.common.working_time import WorkingTime


class Windows:
    """Unbroken stretches in order of time, worked out as far as they are asked for."""

    def __init__(self, problem: BatchProblem, taken: Iterable[tuple[int, int]]) -> None:
        plant = problem.plant
        self._shifts = WorkingTime(plant.calendar, plant.zone, problem.start)
        stops = [*taken, *((stop.start, stop.end) for stop in plant.downtime)]
        self._stops = sorted(stops, reverse=True)
        self._reached = problem.start
        self._opens: list[int] = []
        self._closes: list[int] = []
        self._before = [0]
        self._add()

    def __getitem__(self, number: int) -> tuple[int, int]:
        while number >= len(self._opens):
            self._add()
        return self._opens[number], self._closes[number]

    def at(self, instant: int) -> int:
        """The number of the window that is open at `instant`, or else opens next."""
        while self._closes[-1] <= instant:
            self._add()
        return bisect_right(self._closes, instant)

    def open_by(self, instant: int) -> int:
        """How many seconds have been open up to `instant`."""
        number = self.at(instant)
        return self._before[number] + max(0, instant - self._opens[number])

    def _add(self) -> None:
        stops = self._stops
        opens = self._shifts.first_moment(self._reached)
        while stops and stops[-1][0] <= opens:
            opens = self._shifts.first_moment(max(opens, stops.pop()[1]))
        closes = self._shifts.shift(self._shifts.shift_at(opens))[1]
        self._reached = closes = min(closes, stops[-1][0]) if stops else closes
        self._opens.append(opens)
        self._closes.append(closes)
        self._before.append(self._before[-1] + closes - opens)

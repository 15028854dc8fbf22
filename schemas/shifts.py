"""A calendar, day by day. The strategies have a reading of their own, which this one checks."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo

from schemas.calendar import ENDLESS, WEEKDAYS, Calendar
from schemas.times import DAY, as_datetime

Span = tuple[int, int]


class Shifts:
    """A shift is an unbroken open time, which may run over several days."""

    def __init__(self, calendar: Calendar, zone: tzinfo) -> None:
        self._calendar, self._zone = calendar, zone
        self._holidays = frozenset(calendar.holidays)
        self._known: dict[date, list[Span]] = {}

    def day_of(self, instant: int) -> date:
        return as_datetime(instant, self._zone).date()

    def within(self, day: date) -> list[Span]:
        """The open times of that date, cut at its midnights."""
        if day not in self._known:
            spans = self._known[day] = []
            for since, until in self._clock_spans(day):
                opens, closes = self.clock_time(day, since), self.clock_time(day, until)
                if spans and opens <= spans[-1][1]:
                    spans[-1] = spans[-1][0], max(spans[-1][1], closes)
                elif opens < closes:
                    spans.append((opens, closes))
        return self._known[day]

    def on(self, day: date) -> Span | None:
        """From the date's first opening to its last closing, if it has any."""
        spans = self.within(day)
        return (spans[0][0], spans[-1][1]) if spans else None

    def around(self, instant: int) -> Span | None:
        """The shift that is open at `instant`. At its close it no longer is."""
        span = next(self.following(instant))
        return span if span[0] <= instant else None

    def following(self, instant: int) -> Iterator[Span]:
        """Every shift that closes after `instant`, without end.

        One that has been open since before the previous day is given from that day on.
        """
        day, shift = self.day_of(instant) - timedelta(days=1), None
        while True:
            for opens, closes in self.within(day):
                if shift and opens > shift[1] > instant:
                    yield shift
                shift = shift[0] if shift and opens <= shift[1] else opens, closes
            day += timedelta(days=1)
            if shift and self._calendar.never_closes and self._is_ordinary(day):
                holiday = min((h for h in self._holidays if h > day), default=None)
                if holiday is None and shift[1] == self.clock_time(day, 0):
                    yield shift[0], shift[0] + ENDLESS
                    return
                if holiday and shift[1] == self.clock_time(day, 0):
                    day, shift = holiday, (shift[0], self.clock_time(holiday, 0))

    def closed(self, start: int, end: int) -> Iterator[Span]:
        """The closed times between the two instants."""
        for opens, closes in self.following(start):
            if start < min(opens, end):
                yield start, min(opens, end)
            if (start := closes) >= end:
                return

    def _is_ordinary(self, day: date) -> bool:
        return self._holidays.isdisjoint((day, day - timedelta(days=1)))

    def _clock_spans(self, day: date) -> Iterator[Span]:
        calendar = self._calendar
        if calendar.periods:
            yield from () if day in self._holidays else calendar.by_weekday[day.weekday()]
            return
        is_overnight = calendar.closes <= calendar.opens
        if is_overnight and self._has_shift(day - timedelta(days=1)):
            yield 0, calendar.closes
        if self._has_shift(day):
            yield calendar.opens, DAY if is_overnight else calendar.closes

    def _has_shift(self, day: date) -> bool:
        return WEEKDAYS[day.weekday()] in self._calendar.days and day not in self._holidays

    def first_moment(self, instant: int) -> int:
        return max(instant, next(self.following(instant))[0])

    def working_seconds(self, start: int, end: int) -> int:
        total = 0
        for opens, closes in self.following(start):
            if opens >= end:
                break
            total += max(0, min(closes, end) - max(opens, start))
        return total

    def after_working(self, start: int, length: int) -> int:
        """When work ends that begins at `start` and pauses off shift."""
        shifts = self.following(start)
        while length:
            opens, closes = next(shifts)
            since = max(opens, start)
            if since + length <= closes:
                return since + length
            length -= closes - since
        return start

    def clock_time(self, day: date, seconds: int) -> int:
        days, rest = divmod(seconds, DAY)
        clock = time(rest // 3600, rest % 3600 // 60)
        return int(datetime.combine(day + timedelta(days=days), clock, self._zone).timestamp())


class DailyShifts(Shifts):
    """For a plant that plans by the date: midnight ends every shift."""

    def following(self, instant: int) -> Iterator[Span]:
        day = self.day_of(instant)
        while True:
            yield from (span for span in self.within(day) if span[1] > instant)
            day += timedelta(days=1)

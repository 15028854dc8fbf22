"""A calendar, day by day. The strategies have a reading of their own, which this one checks."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo

from schemas.calendar import WEEKDAYS, Calendar
from schemas.times import DAY, as_datetime

Span = tuple[int, int]


class Shifts:
    def __init__(self, calendar: Calendar, zone: tzinfo) -> None:
        self._calendar, self._zone = calendar, zone
        self._known: dict[date, Span | None] = dict.fromkeys(calendar.holidays)

    def day_of(self, instant: int) -> date:
        return as_datetime(instant, self._zone).date()

    def on(self, day: date) -> Span | None:
        """The day's shift, if it has one."""
        if day not in self._known:
            calendar = self._calendar
            span = self.clock_time(day, calendar.opens), self.clock_time(day, calendar.closes)
            works = WEEKDAYS[day.weekday()] in calendar.days and span[0] < span[1]
            self._known[day] = span if works else None
        return self._known[day]

    def around(self, instant: int) -> Span | None:
        """The shift that is open at `instant`. At its close it no longer is."""
        span = self.on(self.day_of(instant))
        return span if span and span[0] <= instant < span[1] else None

    def following(self, instant: int) -> Iterator[Span]:
        """Every shift that closes after `instant`, without end."""
        day = self.day_of(instant)
        while True:
            if (span := self.on(day)) and span[1] > instant:
                yield span
            day += timedelta(days=1)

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

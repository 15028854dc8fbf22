"""A calendar's shifts as strategies need them: by number, and as a count of working seconds."""

from bisect import bisect_left, bisect_right
from datetime import date, datetime, timedelta, tzinfo

from schemas.calendar import WEEKDAYS, Calendar


class WorkingTime:
    """The shifts that end after `since`, worked out as far as they are asked for.

    Shift 0 may have opened before `since`. Working seconds are counted from its opening.
    """

    def __init__(self, calendar: Calendar, zone: tzinfo, since: int) -> None:
        self._calendar, self._zone, self._since = calendar, zone, since
        self._weekdays = {WEEKDAYS.index(day) for day in calendar.days}
        self._holidays = set(calendar.holidays)
        self._next_day = datetime.fromtimestamp(since, zone).date()
        self._opens: list[int] = []
        self._closes: list[int] = []
        self._days: list[date] = []
        self._worked = [0]  # before each shift, and after the last
        self._add_shift()

    def shift(self, number: int) -> tuple[int, int]:
        while number >= len(self._opens):
            self._add_shift()
        return self._opens[number], self._closes[number]

    def day_of(self, number: int) -> date:
        self.shift(number)
        return self._days[number]

    def shift_at(self, instant: int) -> int:
        """The number of the shift that is open at `instant`, or else opens next."""
        while self._closes[-1] <= instant:
            self._add_shift()
        return bisect_right(self._closes, instant)

    def first_moment(self, instant: int) -> int:
        """The first working moment at or after `instant`."""
        return max(instant, self._opens[self.shift_at(instant)])

    def worked_by(self, instant: int) -> int:
        number = self.shift_at(instant)
        return self._worked[number] + max(0, instant - self._opens[number])

    def end_of(self, start: int, seconds: int) -> int:
        """When work that pauses outside shifts ends. It may end exactly as a shift closes."""
        if seconds == 0:
            return self.first_moment(start)
        total = self.worked_by(start) + seconds
        while self._worked[-1] < total:
            self._add_shift()
        number = bisect_left(self._worked, total) - 1
        return self._opens[number] + total - self._worked[number]

    def _add_shift(self) -> None:
        while True:
            day, self._next_day = self._next_day, self._next_day + timedelta(days=1)
            if day.weekday() in self._weekdays and day not in self._holidays:
                opens = max([self._at(day, self._calendar.opens), *self._closes[-1:]])
                closes = self._at(day, self._calendar.closes)
                if closes > max(opens, self._since):
                    break
        self._opens.append(opens)
        self._closes.append(closes)
        self._days.append(day)
        self._worked.append(self._worked[-1] + closes - opens)

    def _at(self, day: date, seconds: int) -> int:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone)
        return int((midnight + timedelta(seconds=seconds)).timestamp())

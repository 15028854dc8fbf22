"""When a plant works: one shift on each working day, by the clocks of its time zone."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from schemas import limits
from schemas.base import StrictModel, complain
from schemas.errors import quote

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MOST_HOLIDAYS = 5_000
_CLOCK = r"([01]?\d|2[0-3]):[0-5]\d|24:00"


def _clock_time(value: Any) -> int:
    if not isinstance(value, str) or not re.fullmatch(_CLOCK, value.strip(), re.ASCII):
        raise complain("", value, f"{quote(value)} is not a time of day.", "Write it as in 08:00.")
    hour, minute = value.split(":")
    return int(hour) * 3600 + int(minute) * 60


def _clock_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds % 3600 // 60:02}"


def _day(value: Any) -> date:
    text = value.isoformat() if isinstance(value, date) else value
    try:
        if isinstance(text, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()):
            day = date.fromisoformat(text.strip())
            if limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR:
                return day
    except ValueError:
        pass
    remedy = f"Write it as in 2027-01-06, with no time, before the year {limits.LAST_YEAR + 1}."
    raise complain("", text, f"{quote(text)} is not a date.", remedy)


# Seconds after midnight on the plant's clocks.
ClockTime = Annotated[
    int,
    PlainValidator(_clock_time),
    PlainSerializer(_clock_text, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "pattern": f"^({_CLOCK})$"}),
]
Day = Annotated[
    date,
    PlainValidator(_day),
    PlainSerializer(date.isoformat, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date"}),
]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Calendar(StrictModel):
    """A shift lies within one day, and is shorter or longer if the clocks change during it.

    A time that happens twice means its first occurrence. One that is skipped is read with the
    offset from before the change.
    """

    model_config = ConfigDict(validate_by_name=True)

    days: Annotated[tuple[Weekday, ...], Field(max_length=7)] = ("mon", "tue", "wed", "thu", "fri")
    opens: ClockTime = Field(8 * 3600, alias="from")
    closes: ClockTime = Field(16 * 3600, alias="to")
    holidays: Annotated[tuple[Day, ...], Field(max_length=MOST_HOLIDAYS)] = ()

    @model_validator(mode="after")
    def _has_working_time(self) -> Self:
        if not self.days:
            raise complain("days", [], "The calendar has no working day.", "List at least one.")
        if self.closes <= self.opens:
            shift = f"{_clock_text(self.opens)} to {_clock_text(self.closes)}"
            remedy = "A shift lies within one day; write the day's end as 24:00."
            raise complain("to", _clock_text(self.closes), f"The shift {shift} is empty.", remedy)
        return self

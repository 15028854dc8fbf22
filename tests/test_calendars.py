"""The strategies' calendar and the rules' calendar, each against paper and against the other."""

from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.calendar import WEEKDAYS, Calendar
from schemas.errors import InputError
from schemas.shifts import Shifts
from schemas.times import DAY, HOUR, read_time
from schemas.validation import validate
from strategies.common.working_time import WorkingTime
from tests.support.calendars import ALWAYS, FIVE_DAYS, LUNCH, NIGHT_SHIFT, periods
from tests.support.properties import RANDOMS, examples

BERLIN = ZoneInfo("Europe/Berlin")


def both(fields, since, zone=BERLIN):
    calendar = validate(Calendar, fields)
    return WorkingTime(calendar, zone, since), Shifts(calendar, zone)


@pytest.mark.parametrize(
    ("fields", "start", "hours", "end"),
    [
        ({}, "2027-01-04T08:00", 8, "2027-01-04T16:00"),
        ({}, "2027-01-08T15:00", 2, "2027-01-11T09:00"),
        ({"holidays": ["2027-01-06"]}, "2027-01-05T16:00", 1, "2027-01-07T09:00"),
        ({}, "2027-03-26T15:00", 2, "2027-03-29T09:00"),
        (ALWAYS, "2027-03-28T00:00", 23, "2027-03-29T00:00"),
        (ALWAYS, "2027-10-31T00:00", 25, "2027-11-01T00:00"),
        (NIGHT_SHIFT, "2027-01-04T12:00", 9, "2027-01-06T23:00"),
        (NIGHT_SHIFT, "2027-03-27T22:00", 7, "2027-03-28T06:00"),
        (NIGHT_SHIFT, "2027-10-30T22:00", 9, "2027-10-31T06:00"),
        (NIGHT_SHIFT | {"holidays": ["2027-01-05"]}, "2027-01-04T22:00", 8, "2027-01-05T06:00"),
        (NIGHT_SHIFT | {"holidays": ["2027-01-04"]}, "2027-01-04T22:00", 1, "2027-01-06T23:00"),
        (FIVE_DAYS, "2027-03-26T21:00", 2, "2027-03-28T23:00"),
        (FIVE_DAYS | {"holidays": ["2027-01-05"]}, "2027-01-04T23:00", 2, "2027-01-06T01:00"),
        (LUNCH, "2027-01-04T11:00", 2, "2027-01-04T14:00"),
    ],
)
def test_work_pauses_outside_shifts(fields, start, hours, end):
    start, end = read_time(start, BERLIN), read_time(end, BERLIN)
    planned, ruled = both(fields, start)
    assert planned.end_of(start, hours * HOUR) == end
    assert ruled.working_seconds(start, end) == hours * HOUR


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
@examples(60)
@given(
    days=st.lists(st.sampled_from(WEEKDAYS), min_size=1, unique=True),
    as_periods=st.booleans(),
    draw=RANDOMS,
)
def test_the_two_agree_over_a_year(zone, days, as_periods, draw):
    year, times = read_time("2027-01-01"), ["00:00", "02:00", "02:30", "08:00", "22:00", "24:00"]
    fields = {"days": days, "from": draw.choice(times[:-1]), "to": draw.choice(times)}
    if as_periods:
        ends = ([f"{draw.choice(days)} {draw.choice(times)}" for _ in "ab"] for _ in days)
        fields = periods(*map(" - ".join, ends))
    fields |= {"holidays": ["2027-03-29", "2027-10-30", "2027-10-31"]}
    planned, ruled = both(fields, year, ZoneInfo(zone))
    for _ in range(40):
        start, seconds = year + draw.randrange(365 * DAY), draw.randrange(1, 30 * HOUR)
        assert planned.first_moment(start) == ruled.first_moment(start)
        assert ruled.working_seconds(start, planned.end_of(start, seconds)) == seconds
        closes = planned[planned.at(start)][1], next(ruled.following(start))[1]
        assert closes[0] == closes[1] or min(closes) > year + 1_000 * DAY


@pytest.mark.parametrize(
    "fields",
    [
        {"days": []},
        {"days": ["Monday"]},
        {"from": "24:00"},
        {"holidays": ["6.1."]},
        {"periods": []},
        periods("sunday 22:00 - fri 22:00"),
        FIVE_DAYS | {"days": ["mon"]},
    ],
)
def test_a_bad_calendar_is_refused(fields):
    with pytest.raises(InputError):
        validate(Calendar, fields)


def test_periods_that_touch_are_one_and_are_stored_as_given():
    fields = periods("sun 22:00 - tue 06:00", "tue 06:00 - wed 00:00", "fri 08:00 - fri 09:00")
    calendar = validate(Calendar, fields)
    assert calendar.longest_stretch == 50 * HOUR
    assert calendar.as_json() == fields | {"holidays": []}
    assert "periods" not in Calendar().as_json()

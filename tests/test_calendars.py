"""The strategies' calendar and the rules' calendar, each against paper and against the other."""

from random import Random
from zoneinfo import ZoneInfo

import pytest

from schemas.calendar import WEEKDAYS, Calendar
from schemas.errors import InputError
from schemas.shifts import Shifts
from schemas.times import DAY, HOUR, read_time
from schemas.validation import validate
from strategies.working_time import WorkingTime

BERLIN = ZoneInfo("Europe/Berlin")
ALWAYS = {"days": WEEKDAYS, "from": "00:00", "to": "24:00"}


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
    ],
)
def test_work_pauses_outside_shifts(fields, start, hours, end):
    start, end = read_time(start, BERLIN), read_time(end, BERLIN)
    planned, ruled = both(fields, start)
    assert planned.end_of(start, hours * HOUR) == end
    assert ruled.working_seconds(start, end) == hours * HOUR


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_the_two_agree_over_a_year(zone):
    draw, year = Random(zone), read_time("2027-01-01")
    for _ in range(20):
        opens, closes = sorted(draw.sample(["00:00", "02:00", "02:30", "08:00", "24:00"], 2))
        fields = {"days": draw.sample(WEEKDAYS, draw.randint(1, 7)), "from": opens, "to": closes}
        planned, ruled = both(fields | {"holidays": ["2027-03-29"]}, year, ZoneInfo(zone))
        for _ in range(40):
            start, seconds = year + draw.randrange(365 * DAY), draw.randrange(1, 30 * HOUR)
            assert planned.first_moment(start) == ruled.first_moment(start)
            assert ruled.working_seconds(start, planned.end_of(start, seconds)) == seconds


@pytest.mark.parametrize(
    "fields",
    [{"days": []}, {"days": ["Monday"]}, {"from": "22:00", "to": "06:00"}, {"holidays": ["6.1."]}],
)
def test_a_bad_calendar_is_refused(fields):
    with pytest.raises(InputError):
        validate(Calendar, fields)

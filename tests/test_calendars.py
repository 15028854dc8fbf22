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
from tests.support.properties import RANDOMS, examples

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
@examples(20)
@given(
    days=st.lists(st.sampled_from(WEEKDAYS), min_size=1, unique=True),
    times=st.sets(st.sampled_from(["00:00", "02:00", "02:30", "08:00", "24:00"]), min_size=2),
    draw=RANDOMS,
)
def test_the_two_agree_over_a_year(zone, days, times, draw):
    year, (opens, closes) = read_time("2027-01-01"), sorted(draw.sample(sorted(times), 2))
    fields = {"days": days, "from": opens, "to": closes, "holidays": ["2027-03-29"]}
    planned, ruled = both(fields, year, ZoneInfo(zone))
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

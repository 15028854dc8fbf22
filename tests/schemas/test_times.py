import random
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

import pytest

from schemas.base import StrictModel
from schemas.errors import InputError
from schemas.times import (
    HOUR,
    LAST_SECOND,
    Instant,
    as_datetime,
    hours_text,
    iso,
    local_text,
    read_time,
    seconds,
    told_apart,
)
from schemas.validation import validate

BERLIN = ZoneInfo("Europe/Berlin")
SIX = 1_799_042_400  # 2027-01-04T06:00:00Z


class Stamp(StrictModel):
    at: Instant


@pytest.mark.parametrize(
    "text",
    [
        *("2027-01-04T06:00:00Z", "2027-01-04t06:00:00z", " 2027-01-04 07:00 "),
        *("2027-01-04T01:00:00-05:00", "2027-01-04T06:00:00.999Z"),
    ],
)
def test_forms_of_one_time(text: str) -> None:
    assert read_time(text, BERLIN) == SIX


@pytest.mark.parametrize(
    "value", ["", "soon", "04.01.2027", "20270104", "2027-02-30", "2027-01-04+01:00", SIX, None]
)
def test_what_is_no_time(value: Any) -> None:
    with pytest.raises(InputError, match=r"at: .* is not an ISO 8601 time"):
        validate(Stamp, {"at": value})


@pytest.mark.parametrize(
    ("day", "next_day", "length"), [("03-28", "03-29", 23), ("10-31", "11-01", 25)]
)
def test_days_on_which_the_clocks_change(day: str, next_day: str, length: int) -> None:
    assert read_time(f"2027-{next_day}", BERLIN) - read_time(f"2027-{day}", BERLIN) == length * HOUR


def test_a_skipped_time_is_refused() -> None:
    with pytest.raises(InputError, match="does not exist in Europe/Berlin"):
        read_time("2027-03-28T02:00", BERLIN)
    assert read_time("2027-03-28T03:00", BERLIN) - read_time("2027-03-28T01:59:59", BERLIN) == 1


def test_a_repeated_time_needs_its_offset() -> None:
    with pytest.raises(InputError, match=r"02:30:00\+02:00 or 2027-10-31T02:30:00\+01:00"):
        read_time("2027-10-31T02:30", BERLIN)
    first = read_time("2027-10-31T02:30+02:00", BERLIN)
    assert local_text(first, BERLIN) == "2027-10-31 02:30 CEST"
    assert local_text(first + HOUR, BERLIN) == "2027-10-31 02:30 CET"


@pytest.mark.parametrize("text", ["1969-12-31T23:59:59Z", "2200-01-01"])
def test_implausible_years_pass_only_in_a_schedule(text: str) -> None:
    with pytest.raises(InputError, match="outside the years"):
        validate(Stamp, {"at": text})
    assert validate(Stamp, {"at": text}, any_year=True).at == read_time(text)


@pytest.mark.parametrize("text", ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z"])
def test_times_that_some_zone_cannot_show_never_pass(text: str) -> None:
    with pytest.raises(InputError, match="outside the years"):
        validate(Stamp, {"at": text}, any_year=True)


def test_work_past_the_calendar_is_bad_input() -> None:
    with pytest.raises(InputError, match="year 9999"):
        iso(LAST_SECOND + 1)


def test_stored_times_come_back() -> None:
    assert Stamp(at=SIX).as_json() == {"at": "2027-01-04T06:00:00Z"}
    assert Stamp.model_validate(Stamp(at=SIX).as_json()).at == SIX


@pytest.mark.parametrize("name", ["Europe/Berlin", "Europe/Dublin", "Australia/Lord_Howe"])
def test_wall_time_comes_back_or_is_called_ambiguous(name: str) -> None:
    zone, chance, repeated = ZoneInfo(name), random.Random(1), 0
    for instant in range(SIX, SIX + 366 * 24 * HOUR, HOUR // 2):
        instant += chance.randrange(HOUR // 2)
        try:
            assert read_time(as_datetime(instant, zone).isoformat()[:19], zone) == instant
        except InputError as error:
            assert "happens twice" in str(error)
            repeated += 1
        assert read_time(iso(instant), UTC) == instant
    assert repeated == (2 if "Howe" in name else 4)


def test_durations() -> None:
    assert [seconds(span) for span in (0.1, 1 / 3600, 0.4 / 3600, 24)] == [360, 1, 0, 86_400]
    spans = (0, 1, 5_400, 100 * HOUR, 1_000 * HOUR)
    assert list(map(hours_text, spans)) == ["0 h", "1 s", "1.5 h", "100 h", "1,000 h"]
    assert told_apart(8 * HOUR, 4 * HOUR) == ("8 h", "4 h")
    assert told_apart(8 * HOUR, 8 * HOUR - 1) == ("8 h", "7 h 59 min 59 s")

"""What a user is told about a bad plant or problem."""

import copy
import json
from typing import Any

import pytest
from hypothesis import given

from schemas import limits
from schemas.errors import Fault, InputError, brief
from schemas.models import read_plant, read_problem, stored_plant, stored_problem
from tests.support.properties import RANDOMS, examples

LOT = {"lot_id": "A1", "lot_type": "E", "vials": 100_000}
STOP = {"start": "2027-01-10T00:00", "end": "2027-01-11T00:00"}
PAIR = {"from": "E", "to": "H", "hours": 12}
PLANT = {"id": "line-1", "model": "filling"}


def problem(*lots: Any, **plant: Any) -> dict[str, Any]:
    return {"plant": PLANT | plant, "start": "2027-01-04T06:00:00", "lots": list(lots)}


def faults(data: Any) -> tuple[Fault, ...]:
    with pytest.raises(InputError) as caught:
        read_problem(data)
    return caught.value.faults


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("vials", 0, "Lot A1: 0 is out of range. Give a number that is more than 0."),
        ("vials", 10**13, "at most 1,000,000,000,000."),
        ("vials", 1.5, "1.5 is not a whole number"),
        ("vials", "5", "without quotes"),
        ("vials", True, "true is not a whole number"),
        ("vials", 2_500_000, "need 125.5 h, but a clean lasts 120 h. Split it into lots of at"),
        ("vials", 2_390_401, "need just over 120 h"),
        ("lot_id", " ", "blank"),
        ("lot_id", 7, "Put it in quotes"),
        ("lot_id", "A\n1", "control character"),
        ("lot_type", "x" * 201, "limit of 200 characters"),
        ("priority", -1, "at least 0"),
        ("due", 46_000, "not an ISO 8601 time"),
        ("deadlin", "2027-01-09", "Did you mean 'deadline'?"),
    ],
)
def test_bad_lots(field: str, value: Any, words: str) -> None:
    (fault,) = faults(problem(LOT | {field: value}))
    assert (fault.field, fault.value) == (f"lots[0].{field}", value)
    assert words in str(fault)


@pytest.mark.parametrize(
    ("plant", "field", "words"),
    [
        ({"model": "filing"}, "model", "Did you mean 'filling'?"),
        ({"timezone": "Europe/Berln"}, "timezone", "Did you mean 'Europe/Berlin'?"),
        ({"window_hours": 0}, "window_hours", "at least 0.000278"),
        ({"clean_hours": float("nan")}, "clean_hours", "not a finite number"),
        ({"changeover": {"same": 1}}, "changeover.same", "same_hours"),
        ({"changeover": {"pairs": [PAIR, PAIR | {"hours": 1}]}}, "changeover.pairs[1]", "both"),
        ({"downtime": [STOP | {"end": STOP["start"]}]}, "downtime[0].end", "not after its start"),
        ({"downtime": [STOP | {"resource": "line1"}]}, "downtime[0].resource", "mean 'line-1'"),
        ({"downtime": [STOP | {"reasn": "x"}]}, "downtime[0].reasn", "mean 'reason'"),
    ],
)
def test_bad_plants(plant: dict[str, Any], field: str, words: str) -> None:
    (fault,) = faults(problem(LOT, **plant))
    assert fault.field == f"plant.{field}" and words in str(fault)


def test_harmless_forms_pass() -> None:
    lot = LOT | {"lot_id": " A1 ", "vials": 2_390_400.0, "due": None}
    found = read_problem(problem(lot, model=" filling "))
    assert found.lots[0].as_json() == LOT | {"vials": 2_390_400, "priority": 1.0}


def test_all_errors_come_at_once() -> None:
    found = faults(problem({"lot_id": "A0"}, LOT, LOT | {"vials": 3_000_000}))
    assert [fault.field for fault in found] == [
        *("lots[0].lot_type", "lots[0].vials", "lots[2].lot_id", "lots[2].vials")
    ]


def test_errors_past_the_limit_are_counted() -> None:
    found = faults(problem(*[LOT | {"vials": 0}] * 130))
    assert len(found) == limits.FAULTS_REPORTED + 1
    assert found[-1].message == "30 more errors are not listed."


def test_too_many_lots_are_one_error() -> None:
    (fault,) = faults(problem(*[{}] * (limits.OPEN_LOTS + 1)))
    assert "limit of 10,000" in fault.message


def test_quoted_values_are_short() -> None:
    assert all(len(brief(value)) < 130 for value in ("x" * 999, [0] * 999, 10**200))


def test_what_is_stored_comes_back() -> None:
    plant = {"timezone": "Asia/Tokyo", "downtime": [STOP], "changeover": {"pairs": [PAIR]}}
    found = read_problem(problem(LOT | {"due": "2027-01-09"}, **plant))
    assert found.as_json()["start"] == "2027-01-03T21:00:00Z"
    assert stored_problem(found.as_json()) == read_problem(found.as_json()) == found
    assert stored_plant(found.plant.as_json()) == read_plant(PLANT | plant)


def places(value: Any) -> list[tuple[Any, Any]]:
    keys = range(len(value)) if isinstance(value, list) else value
    if not isinstance(value, list | dict):
        return []
    return [place for key in keys for place in [(value, key), *places(value[key])]]


@examples(800)
@given(chance=RANDOMS)
def test_junk_anywhere_is_read_or_refused_in_words(chance):
    junk: list[Any] = [None, True, -1, 1e300, 10**39, "", "\ud800", "a\x00", [], [[]], {}, {"": {}}]
    sound = problem(LOT | {"due": "2027-01-09"}, downtime=[STOP], changeover={"pairs": [PAIR]})
    sound |= {"state": {"cleaned_at": "2027-01-03"}, "fixed": [STOP | {"kind": "", "resource": ""}]}
    data = copy.deepcopy(sound)
    holder, key = chance.choice(places(data))
    if isinstance(holder, dict) and chance.random() < 0.2:
        key = chance.choice(["", "\ud800", "x" * 999])
    holder[key] = chance.choice(junk)
    try:
        json.dumps(read_problem(data).as_json())
    except InputError as error:
        assert all(fault.message and fault.remedy for fault in error.faults)
        assert len(json.dumps([f.as_json() for f in error.faults], allow_nan=False)) < 3_000

"""Configurations that were stored with every default written out."""

from copy import deepcopy
from itertools import product
from random import Random

from schemas import limits
from schemas.models import parse_plant, stored_plant
from schemas.times import HOUR
from schemas.upgrade import upgraded_configuration, with_defaults_written
from tests.support.changeovers import random_changeover
from tests.support.lines import plant
from tests.support.properties import for_seeds
from tests.worker.rules.batch_line import paper as batch_line

MATRIX = {"types": ["A", "B"], "hours": [[4, 20], [1, None]]}


def recorded(given):
    return with_defaults_written(parse_plant(given).as_json())


def upgraded(shared, *owns):
    lines = [{"id": f"l{n}", "changeover": own} for n, own in enumerate(owns)]
    lines = upgraded_configuration(recorded(plant(changeover=shared, lines=lines)))["lines"]
    return [line["changeover"] for line in lines]


def former_hours(own, before, after):
    """A line's own changeover stood alone, and gave the two levels to all that it did not name."""
    types = own.get("matrix", {}).get("types", [])
    cell = None
    if before in types and after in types:
        cell = own["matrix"]["hours"][types.index(before)][types.index(after)]
    listed = (p["hours"] for p in own["pairs"] if (p["from"], p["to"]) == (before, after))
    usual = own["same_hours" if before == after else "different_hours"]
    return next(listed, usual if cell is None else cell)


def test_a_default_counts_as_unstated_unless_the_plants_time_is_shorter():
    pairs = [{"from": "A", "to": "*", "hours": 20}]
    shared = {"same_hours": 2, "different_hours": 12, "pairs": pairs}
    assert upgraded(shared, {}, {"same_hours": 1, "different_hours": 9}) == [
        {"same_hours": 4},
        {"same_hours": 1, "different_hours": 9},
    ]


def test_a_line_gains_the_plants_longer_times_and_not_its_shorter_ones():
    quick, slow = upgraded({"matrix": MATRIX}, {"different_hours": 1}, {"same_hours": 2})
    assert quick == {"different_hours": 1}
    assert slow == {"same_hours": 2, "matrix": MATRIX | {"hours": [[4, 20], [8, None]]}}


def test_a_line_stays_as_it_was_if_the_plant_has_no_room_for_its_copy(monkeypatch):
    monkeypatch.setattr(limits, "SITE_CHANGEOVERS", 9)
    first, second = upgraded({"matrix": MATRIX}, {}, {})
    assert first["matrix"]["types"] == ["A", "B"]
    assert second == {"matrix": {"types": [], "hours": []}}


@for_seeds(300)
def test_no_changeover_of_a_line_gets_shorter(seed):
    draw = Random(seed)
    own = random_changeover(draw, "ABC", 0.4)
    own["pairs"] = [pair for pair in own.get("pairs", ()) if "*" not in pair.values()]
    shared = random_changeover(draw, "ABC", 0.7)
    before = recorded(plant(changeover=shared, lines=[{"id": "a", "changeover": own}]))
    untouched = deepcopy(before)
    after = stored_plant(written := upgraded_configuration(before))
    assert before == untouched == stored_plant(before).as_json()
    assert after.as_json() == written
    for route in product("ABCUV", repeat=2):
        had = former_hours(before["lines"][0]["changeover"], *route)
        assert after.specs["a"].changeover.between(*route) >= had * HOUR


def test_a_line_that_listed_no_holidays_gets_the_plants():
    lines = [{"id": "a", "calendar": {}}, {"id": "b", "calendar": {"holidays": ["2027-01-09"]}}]
    before = recorded(plant(lines=lines, calendar={"holidays": ["2027-01-04"]}, clean_hours=2))
    assert before["lines"][0]["calendar"]["holidays"] == []
    specs = stored_plant(upgraded_configuration(before)).specs.values()
    assert [[day.day for day in spec.calendar.holidays] for spec in specs] == [[4], [9]]


def test_a_washdown_of_0_counts_as_unstated():
    before = recorded(batch_line.PLANT | {"changeover": {"kosher_hours": 3}})
    assert not stored_plant(before).faults()
    (fault,) = stored_plant(upgraded_configuration(before)).faults()
    assert fault.field == "changeover.allergen_hours"

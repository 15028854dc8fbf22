"""Sites: what can be worked out on paper, and what must hold on any of them."""

import time

import pytest

from schemas.errors import InputError
from schemas.models import read_problem
from strategies import registry
from strategies.base import Search
from tests.strategies.filling.sites import book, hours_later, solved
from tests.support.lines import lot, plant, timeline
from tests.support.properties import for_seeds
from tests.support.site import at

FAST = [name for name in registry.BUILT_IN["filling"] if not registry.find("filling", name).slow]
TWO = [{"id": "a"}, {"id": "b"}]
X, Y = lot("X1"), lot("Y1", lot_type="Y")
ON_PAPER = {
    "two lines": ({"lines": TWO}, [X, Y], 34),
    "one crew": ({"lines": TWO, "clean_crews": 1}, [X, Y], 52),
    "a clean between": ({"changeover": {"clean_between": [{"from": "*", "to": "*"}]}}, [X, Y], 68),
    "campaigns of two": ({"max_lots_per_block": 2}, [X, lot("X2"), lot("X3")], 82),
    "dirty hold": ({"dirty_hold_hours": 12}, [X, lot("X2", not_before=at(100))], 134),
    "pinned": ({}, [lot("X1", pin={"start": at(50)})], 60),
}


def problem(fields, lots, **more):
    return read_problem({"plant": plant(**fields), "start": at(0), "lots": lots} | more)


def planned(fields, lots, name="quick-plan", **more):
    return solved(problem(fields, lots, **more), name, Search(time.monotonic() + 5))[1].schedule


def lines(schedule):
    return {a.lot_id: a.resource for a in schedule.activities if a.lot_id}


@pytest.mark.parametrize("name", [*FAST, "auto"])
@pytest.mark.parametrize("case", ON_PAPER)
def test_the_paper_cases(case, name):
    fields, lots, least = ON_PAPER[case]
    schedule = planned(fields, lots, name)
    assert not schedule.unscheduled
    assert (schedule.objective.bound or 0) <= least <= schedule.kpis["makespan_hours"]
    assert schedule.kpis["makespan_hours"] == least or name not in ("quick-plan", "auto")


@pytest.mark.parametrize("name", FAST)
@for_seeds(25)
def test_any_site_gets_a_valid_schedule_and_a_reason_for_all_that_is_left_out(name, seed):
    given = book(seed, 2 + seed % 12)
    schedule = solved(given, name)[1].schedule
    assert sorted([*lines(schedule), *(left.id for left in schedule.unscheduled)]) == sorted(
        one.lot_id for one in given.lots
    )
    assert all(left.rule and left.id in left.reason for left in schedule.unscheduled)
    assert solved(given, name)[1].schedule == schedule


@for_seeds(40)
def test_a_plan_that_is_followed_stays_valid_and_loses_no_lot(seed):
    given = book(seed, 10, pins=0)
    first = solved(given, "quick-plan")[1]
    later = solved(hours_later(given, first.schedule, seed % 60), "quick-plan")[1]
    assert later.rank[0] <= first.rank[0]


@for_seeds(8)
def test_the_long_search_is_valid_and_no_worse_than_its_start(seed):
    given = book(seed, 9)
    searched = solved(given, "auto", Search(time.monotonic() + 0.5))[1]
    assert searched.rank <= solved(given, "quick-plan")[1].rank


def test_lots_go_where_they_are_qualified_allowed_and_quick():
    site = [{"id": "a", "types": ["X"]}, {"id": "b"}, {"id": "c", "rates": {"Z": 10_000}}]
    lots = [lot("X1", 50), lot("Y1", 50, "Y", lines=["a", "b"]), lot("Z1", 100, "Z")]
    schedule = planned({"lines": site}, lots)
    assert lines(schedule) == {"X1": "a", "Y1": "b", "Z1": "c"}
    assert [kpis["fill_hours"] for kpis in schedule.kpis_by_line.values()] == [50, 50, 10]


def test_pairs_win_over_the_matrix_and_that_over_the_levels():
    matrix = {"types": ["X", "Y", "Z"], "hours": [[None, 1, 2], [3, None, None], [5, 6, 7]]}
    times = {"matrix": matrix, "pairs": [{"from": "Y", "to": "X", "hours": 9}]}
    for before, after, hours in ("XY1", "YX9", "YZ8", "XX4", "ZZ7", "ZW8"):
        state = {"cleaned_at": at(-10), "last_type": before}
        given = {"lines": [{"id": "a", "changeover": times}], "max_lots_per_block": 9}
        schedule = planned(given, [lot("L", 1, after)], states={"a": state})
        assert timeline(schedule) == [("L", int(hours), int(hours) + 1)]


def test_a_bar_holds_whatever_has_run_between_and_also_on_a_line_with_times_of_its_own():
    site = {"changeover": {"clean_between": [{"from": "X", "to": "Z"}]}}
    site["lines"] = [{"id": "a", "changeover": {"different_hours": 1}}]
    state = {"cleaned_at": at(-30), "last_type": "Y", "lots_filled": 2}
    for filled, start in ((["W", "Y"], 1), (["X", "Y"], 24), (None, 24)):
        states = {"a": state | {"types_filled": filled}}
        assert timeline(planned(site, [lot("L", 1, "Z")], states=states))[-1][1] == start


@pytest.mark.parametrize(("monday", "hours"), [("2027-03-22", 7), ("2027-10-25", 9)])
def test_a_night_shift_is_as_long_as_the_clocks_make_it(monday, hours):
    nights = {"days": ["sat"], "from": "22:00", "to": "06:00"}
    site = {"calendar": nights, "timezone": "Europe/Berlin", "clean_hours": 1}
    start = {"start": f"{monday}T00:00:00Z"}
    for length, days in ((hours - 1, 0), (hours - 0.9, 1)):
        if length <= 8:
            schedule = planned(site | {"window_hours": 400}, [lot("L", length)], **start)
            assert (schedule.kpis["makespan_hours"] > 168) == days


@pytest.mark.parametrize(
    ("fields", "lots", "rule", "told"),
    [
        ({}, [lot("L", pin={"start": at(5)})], "pin", "clean"),
        (
            {},
            [lot("K", pin={"start": at(30)}, priority=9), lot("L", pin={"start": at(35)})],
            "pin",
            "K",
        ),
        (
            {"lines": [{"id": "a"}, {"id": "b", "types": ["Y"]}]},
            [lot("L", pin={"line": "b"})],
            "pin",
            "qualified",
        ),
        ({}, [lot("L", pin={"after": "nobody"})], "pin", "nobody"),
        (
            {"dirty_hold_hours": 1, "clean_hours": 4, "calendar": {"from": "06:00", "to": "18:00"}},
            [lot("L", 11)],
            "calendar",
            "dirty-hold",
        ),
    ],
)
def test_a_lot_that_cannot_be_placed_names_its_rule_and_blocks_no_other(fields, lots, rule, told):
    schedule = planned(fields, [*lots, lot("free", 1)])
    (left,) = schedule.unscheduled
    assert (left.id, left.rule) == ("L", rule) and told in left.reason
    assert "free" in lines(schedule)


@pytest.mark.parametrize(
    ("rule", "fields"),
    [
        ("max-lots", {"max_lots_per_block": 1}),
        ("clean-between", {"changeover": {"clean_between": [{"from": "Y", "to": "*"}]}}),
        ("dirty-hold", {"dirty_hold_hours": 2}),
        ("calendar", {"calendar": {"periods": [{"from": "tue 06:00", "to": "sat 06:00"}]}}),
    ],
)
def test_a_missed_deadline_names_the_limit_behind_it(rule, fields):
    state = {"cleaned_at": at(-20), "last_type": "Y", "filled_until": at(0)}
    assert not planned({}, [lot("L", deadline=at(25))], state=state).unscheduled
    (left,) = planned(fields, [lot("L", deadline=at(25))], state=state).unscheduled
    assert f"rule {rule}" in left.reason


def test_a_lot_that_waits_for_the_crew_is_told_so():
    lots = [
        lot("K", deadline=at(34), priority=5, lines=["a"]),
        lot("L", deadline=at(40), lines=["b"]),
    ]
    (left,) = planned({"lines": TWO, "clean_crews": 1}, lots).unscheduled
    assert "the crew's work on a (rule clean-crews)" in left.reason


@pytest.mark.usefixtures("faulty_strategies")
def test_a_strategy_for_one_line_refuses_a_site_and_names_another(site):
    reply = site.send("plant.configured", plant(lines=TWO, strategy="boasts"))
    assert "quick-plan" in reply["errors"][0]["remedy"]
    with pytest.raises(InputError):
        registry.chosen(problem({"strategy": "boasts", "dirty_hold_hours": 5}, []).plant)
    assert registry.suited(problem({"lines": TWO}, []).plant) == [*FAST, "milp-opt", "auto"]

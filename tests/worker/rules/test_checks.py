"""Each rule catches the damage that it is there for, and nothing at its exact limit."""

from dataclasses import replace

import pytest
from hypothesis import given

from schemas.times import HOUR, read_time
from tests.support.properties import RANDOMS, examples
from tests.worker.rules.paper import SECOND, WORK, ZERO, Case, at, change, clean, fill, stop
from worker.rules.registry import RULES

VALID = Case()
DAY_2, DAY_2_PLUS = "2027-01-05 00:00 UTC", "2027-01-05 00:00:01 UTC"
END, END_MINUS = "2027-01-11 12:00 UTC", "2027-01-11 11:59:59 UTC"
PAIRS = Case({"changeover": {"pairs": [{"from": "E", "to": "H", "hours": 12}]}})
RUNNING = Case(problem={"state": {"cleaned_at": at(-10), "last_type": "H"}}).drop("clean 1")


def two_lines(second=(), **plant):
    """D runs on a second line, whose clean follows the first's."""
    lines = [{"id": "line-1"}, {"id": "line-2", **dict(second)}]
    site = Case({"lines": lines} | plant).put("clean 2", clean(24, 48)).put("D", fill("D", 48, 108))
    return site.edit("clean 2", resource="line-2").edit("D", resource="line-2")


def barring(before, after):
    return Case({"changeover": {"clean_between": [{"from": before, "to": after}]}})


def open_until(close):
    return Case({"calendar": {"periods": [{"from": "mon 00:00", "to": close}]}})


# The damaged schedule, then all that must be found in it: rule, lot, limit, actual.
DAMAGE = {
    "unknown kind": (
        VALID.put("x", replace(clean(180, 181), kind="LUNCH")),
        ("well-formed", None, "CLEAN, CHANGEOVER, FILL", "LUNCH"),
    ),
    "other line": (VALID.edit("D", resource="line-2"), ("well-formed", "D", "line-1", "line-2")),
    "ends first": (
        VALID.put("x", change("D", 180, 180 - SECOND)),
        ("well-formed", "D", END, END_MINUS),
    ),
    "dropped": (VALID.drop("D"), ("lot-once", "D", "1", "0")),
    "filled twice": (
        VALID.put("x", change("D", 180, 184)).put("y", fill("C", 184, 214)),
        ("lot-once", "C", "1", "2"),
    ),
    "stranger": (
        VALID.put("x", fill("X", 180, 181)),
        ("released-only", "X", "released", "not released"),
    ),
    "stranger listed": (VALID.leave_out("X"), ("released-only", "X", "released", "not released")),
    "wrong type": (VALID.edit("A", lot_type="H"), ("released-only", "A", "E", "H")),
    "short fill": (VALID.edit("D", end=at(179)), ("fill-duration", "D", "60 h", "59 h")),
    "long fill": (VALID.edit("D", end=at(180) + 1), ("fill-duration", "D", "60 h", "60 h 1 s")),
    "short clean": (VALID.edit("clean 1", start=at(1)), ("clean", None, "24 h", "23 h")),
    "no clean": (
        Case(lots={"A": VALID.lots["A"]}, work={"A": WORK["A"]}),
        ("clean", "A", "a full clean", "none"),
    ),
    "broken clean": (
        Case({"downtime": [stop(120, 121)]}).put("D", fill("D", 121, 181)),
        ("clean", "D", "a clean after the downtime", "none"),
    ),
    "second clean saved": (
        VALID.put("clean 2", change("D", 96, 100)).put("D", fill("D", 100, 160)),
        ("window", "D", "120 h", "136 h"),
    ),
    "idle a second too long": (
        VALID.put("D", fill("D", 180 + SECOND, 240 + SECOND)),
        ("window", "D", "120 h", "120 h 1 s"),
    ),
    "window runs through downtime": (
        Case({"downtime": [stop(120, 181, breaks_clean=False)]}).put("D", fill("D", 181, 241)),
        ("window", "D", "120 h", "121 h"),
    ),
    "false expiry": (
        VALID.edit("clean 1", expires=at(145)),
        ("window", None, "2027-01-10 00:00 UTC", "2027-01-10 01:00 UTC"),
    ),
    "idling is no changeover": (VALID.drop("to B"), ("changeover", "B", "4 h", "0 h")),
    "short changeover": (VALID.edit("to C", end=at(62)), ("changeover", "C", "8 h", "4 h")),
    "pair": (PAIRS, ("changeover", "C", "12 h", "8 h")),
    "type on the line": (RUNNING, ("changeover", "A", "8 h", "0 h")),
    "overlap": (
        VALID.put("to B", change("B", 34 - SECOND, 38)),
        ("no-overlap", "B", "0 h", "1 s"),
    ),
    "contained": (VALID.put("x", change("D", 130, 132)), ("no-overlap", "D", "0 h", "2 h")),
    "downtime": (
        Case({"downtime": [stop(178, 190, breaks_clean=False)]}),
        ("downtime", "D", "0 h", "2 h"),
    ),
    "in the past": (
        Case(problem={"start": at(1)}),
        ("start", None, "2027-01-04 01:00 UTC", "2027-01-04 00:00 UTC"),
    ),
    "early": (VALID.lot("A", not_before=at(24) + 1), ("not-before", "A", DAY_2_PLUS, DAY_2)),
    "overdue": (VALID.lot("D", deadline=at(180) - 1), ("deadline", "D", END_MINUS, END)),
    "frozen moved": (
        VALID.fix("frozen", "D", now=0).put("D", fill("D", 121, 181)),
        ("fixed-work", "D", f"2027-01-09 00:00 UTC to {END}", "moved or missing"),
    ),
    "unqualified line": (two_lines({"types": ["E"]}), ("qualified-line", "D", "line-1", "line-2")),
    "not among its lines": (
        two_lines().lot("D", lines=["line-1"]),
        ("qualified-line", "D", "line-1", "line-2"),
    ),
    "another line's rate": (
        two_lines({"rates": {"H": 2000}}),
        ("fill-duration", "D", "30 h", "60 h"),
    ),
    "barred pair": (barring("E", "H"), ("clean-between", "C", "a clean after E", "none")),
    "barred after any other": (
        barring("*", "H"),
        ("clean-between", "C", "a clean after E", "none"),
    ),
    "a lot too many": (Case({"max_lots_per_block": 2}), ("max-lots", "C", "2", "3")),
    "clean stands a second too long": (
        Case({"clean_hold_hours": 1}).put("D", fill("D", 121 + SECOND, 181 + SECOND)),
        ("clean-hold", "D", "1 h", "1 h 1 s"),
    ),
    "dirty a second too long": (
        Case({"dirty_hold_hours": 8}).put("x", clean(188 + SECOND, 212 + SECOND)),
        ("dirty-hold", "D", "8 h", "8 h 1 s"),
    ),
    "left dirty": (Case({"dirty_hold_hours": 8}), ("dirty-hold", "D", "8 h", "no clean")),
    "into closed time": (
        open_until("sun 23:00"),
        ("calendar", "D", "one open period", "closed at 2027-01-10 23:00 UTC"),
    ),
    "two cleans for one crew": (
        two_lines(clean_crews=1).edit("clean 2", start=at(24) - 1),
        ("clean-crews", None, "1", "2"),
    ),
    "off its pinned line": (
        two_lines().lot("D", pin={"line": "line-1"}),
        ("pin", "D", "line-1", "line-2"),
    ),
    "off its pinned start": (
        VALID.lot("A", pin={"start": at(24) + 1}),
        ("pin", "A", DAY_2_PLUS, DAY_2),
    ),
    "behind another lot": (VALID.lot("C", pin={"after": "A"}), ("pin", "C", "A", "B")),
    "needlessly left out": (VALID.leave_out("D"), ("left-out", "D", "scheduled", "left out")),
    "left out, though it just fits": (
        VALID.lot("D", deadline=at(180)).drop("clean 2").leave_out("D"),
        ("left-out", "D", "scheduled", "left out"),
    ),
}

ALLOWED = {
    "as written": VALID,
    "nothing to do": Case(lots={}, work={}),
    "ends as the clean expires": VALID.put("D", fill("D", 180, 240)),
    "true expiry": VALID.edit("clean 1", expires=at(144)),
    "starts on not_before": VALID.lot("A", not_before=at(24)),
    "ends on the deadline": VALID.lot("D", deadline=at(180)),
    "due is soft": VALID.lot("D", due=at(1)),
    "touches downtime": Case({"downtime": [stop(-5, 0), stop(180, 190)]}),
    "downtime keeps the clean": Case({"downtime": [stop(120, 121, breaks_clean=False)]}).put(
        "D", fill("D", 121, 181)
    ),
    "pairs are directed": Case({"changeover": {"pairs": [{"from": "H", "to": "E", "hours": 12}]}}),
    "no changeover needed": Case({"changeover": {"same_hours": 0}}).drop("to B"),
    "already clean": RUNNING.put("x", change("A", 0, 8)),
    "stated clean shown": RUNNING.put("x", change("A", 0, 8)).put("y", clean(-34, -10)),
    "two lines at once": two_lines().put("clean 2", replace(clean(0, 24), resource="line-2")),
    "one crew after the other": two_lines(clean_crews=1),
    "a bar is directed": barring("H", "E"),
    "any other is not itself": barring("H", "*")
    .put("clean 2", change("D", 96, 100))
    .lot("D", vials=1000)
    .put("D", fill("D", 100, 101)),
    "a full campaign": Case({"max_lots_per_block": 3}),
    "starts as the clean hold ends": Case({"clean_hold_hours": 1}).put("D", fill("D", 121, 181)),
    "cleaned as the dirty hold ends": Case({"dirty_hold_hours": 8}).put("x", clean(188, 212)),
    "never closed": open_until("mon 00:00"),
    "pins kept": VALID.lot("B", pin={"line": "line-1", "start": at(38), "after": "A"}),
    "misses by a second": VALID.lot("D", deadline=at(180) - 1).drop("clean 2").leave_out("D"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_caught(name: str) -> None:
    case, expected = DAMAGE[name]
    assert case.broken() == [expected]
    verdict = case.judge()
    assert {rule for rule, count in verdict.results.items() if count} == {expected[0]}
    assert verdict.violations[0].message.endswith(".")


def test_every_rule_is_shown_to_catch_something() -> None:
    caught = {expected[0] for _, expected in DAMAGE.values()}
    assert caught == {rule.id for rule in RULES["filling"].rules}


@pytest.mark.parametrize("name", ALLOWED)
def test_what_is_allowed(name: str) -> None:
    assert ALLOWED[name].broken() == []


def test_a_lot_in_two_pieces_is_not_filled() -> None:
    case = VALID.put("D", fill("D", 120, 150)).put("x", fill("D", 150, 180))
    assert {"lot-once", "fill-duration"} <= {rule for rule, *_ in case.broken()}


def test_a_fill_is_rounded_up_to_the_second() -> None:
    case = Case({"fill_rate_vph": 19_920}, lots={"A": {"lot_type": "E", "vials": 100_000}}, work={})
    case = case.put("clean", clean(0, 24)).put("A", fill("A", 24, 24))
    assert case.edit("A", end=at(24) + 18_073).broken() == []
    assert case.edit("A", end=at(24) + 18_072).broken() == [
        ("fill-duration", "A", "5 h 1 min 13 s", "5 h 1 min 12 s")
    ]


@pytest.mark.parametrize(
    ("cleaned", "expires"),
    [
        ("2027-03-25T12:00+01:00", "2027-03-30T13:00+02:00"),
        ("2027-10-28T12:00+02:00", "2027-11-02T11:00+01:00"),
    ],
)
def test_a_window_is_real_hours_when_the_clocks_change(cleaned: str, expires: str) -> None:
    first, last = ((read_time(time) - ZERO) / HOUR for time in (cleaned, expires))
    work = {"clean": clean(first - 24, first), "A": fill("A", last - 10, last)}
    case = Case({"timezone": "Europe/Berlin"}, lots={"A": VALID.lots["A"]}, work=work)
    assert case.broken() == []
    late = case.put("A", fill("A", last - 10 + SECOND, last + SECOND))
    assert late.broken() == [("window", "A", "120 h", "120 h 1 s")]


def test_the_order_of_listing_does_not_matter() -> None:
    assert Case(work=dict(reversed(WORK.items()))).judge() == VALID.judge()


@examples(200)
@given(chance=RANDOMS)
def test_any_shift_inside_a_tight_schedule_is_caught(chance):
    name = chance.choice([name for name in WORK if name != "D"])
    shift = chance.choice([-1, 1]) * chance.choice([1, 60, HOUR, 30 * HOUR])
    moved = VALID.edit(name, start=WORK[name].start + shift, end=WORK[name].end + shift)
    assert moved.broken(), (name, shift)

import random
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from pydantic import ValidationError

from schemas.schedule import Activity
from schemas.times import read_time
from tests.support.changeovers import paired_hours, random_pairs
from tests.support.properties import SEEDS, examples
from tests.worker.rules.batch_line.paper import (
    PLANT,
    at,
    batch,
    broken,
    change,
    lot,
    problem,
    verdict,
)
from worker.rules.batch_line import checks

LOTS = [lot("N", "nut"), lot("P"), lot("M", "milk", 4)]
N, P, M = batch("N", 8, 10), batch("P", 12, 14), batch("M", 32, 36)
VALID = [N, change("P", 10, 12), P, change("M", 14, 32), M]


def dated(**dates):
    return problem([LOTS[0], lot("P", **dates), LOTS[2]])


DAMAGE = {
    "well-formed": (problem(LOTS), [*VALID, replace(change("M", 40, 41), kind="CLEAN")]),
    "lot-once": (problem(LOTS), [N, P]),
    "released-only": (problem(LOTS), [*VALID, batch("X", 37, 38)]),
    "known-product": (problem([*LOTS, lot("X", "new")]), [*VALID, batch("X", 56, 58)]),
    "batch-duration": (problem(LOTS), [N, P, batch("M", 32, 35)]),
    "shift": (problem(LOTS), [N, P, batch("M", 37, 41)]),
    "changeover": (problem(LOTS), [N, batch("P", 11.99, 13.99), M]),
    "no-overlap": (problem(LOTS), [N, change("P", 9, 12), P, M]),
    "downtime": (problem(LOTS, downtime=[{"start": at(13), "end": at(15)}]), VALID),
    "not-before": (dated(not_before=at(13)), VALID),
    "deadline": (dated(deadline=at(13)), VALID),
    "start": (problem(LOTS, start=9), VALID),
    "fixed-work": (problem(LOTS, fixed=[batch("M", 33, 37, state="frozen")]), VALID),
    "left-out": (problem([*LOTS, lot("X", deadline=at(58))]), VALID, ["X"]),
}


def test_the_paper_schedule_is_valid_with_or_without_its_changeovers():
    shown, bare = verdict(problem(LOTS), VALID), verdict(problem(LOTS), [N, P, M])
    assert not shown.violations + bare.violations
    assert shown.rank == bare.rank == (0, 0, 36)
    assert bare.schedule.kpis == {
        "makespan_hours": 36,
        "batches": 3,
        "process_hours": 8,
        "changeovers": 2,
        "changeover_hours": 20,
        "shifts_used": 2,
        "shift_utilization": 0.6667,
    }


@pytest.mark.parametrize("rule", DAMAGE)
def test_damage_breaks_its_rule_alone(rule):
    assert broken(*DAMAGE[rule]) == {rule}


def test_every_rule_has_its_damage():
    assert {rule.id for rule in checks.RULES} == DAMAGE.keys()


def test_a_changeover_names_its_parts():
    (found,) = verdict(problem(LOTS[::2]), [batch("M", 10, 14), batch("N", 32, 34)]).violations
    assert found.message == (
        "Lot N needs 20 h after lot M (2 h for milk, 18 h for dairy to pareve), but gets 18 h."
    )


def test_a_batch_between_two_does_not_shorten_their_changeover():
    pairs = {"pairs": [{"from": "nut", "to": "milk", "hours": 5}]}
    posed = problem(LOTS, changeover=pairs)
    assert broken(posed, [N, batch("P", 10, 12), batch("M", 12, 16)]) == {"changeover"}


def test_a_claimed_type_hides_no_changeover():
    disguised = [replace(N, lot_type="plain"), batch("P", 10, 12), M]
    assert broken(problem(LOTS), disguised) == {"released-only", "changeover"}


@examples(40)
@given(seed=SEEDS)
def test_changeovers_agree_with_a_look_at_every_pair(seed):
    rng = random.Random(seed)
    products = {
        name: {"allergens": rng.sample("xy", rng.randint(0, 2)), "kosher": rng.choice("dp")}
        for name in "abcde"
    }
    listed = random_pairs(rng, "abcde", range(10), most=8)
    runs = [(str(t), rng.choice("abcde"), t) for t in sorted(rng.sample(range(60), 15))]

    def need(a, b):
        allergen = bool(set(products[a]["allergens"]) - set(products[b]["allergens"]))
        kosher = products[a]["kosher"] != products[b]["kosher"]
        return 2 * allergen + 3 * kosher + (paired_hours(listed, a, b) or 0)

    times = {"allergen_hours": 2, "kosher_hours": 3, "pairs": listed}
    posed = problem([lot(i, name, 1) for i, name, _ in runs], products=products, changeover=times)
    found = verdict(posed, [batch(i, t, t + 1) for i, _, t in runs]).violations
    assert {v.lot_id for v in found if v.rule == "changeover"} == {
        i for (_, a, s), (i, b, t) in combinations(runs, 2) if t - s - 1 < need(a, b)
    }


def test_a_changeover_may_run_in_downtime():
    assert not broken(problem(LOTS, downtime=[{"start": at(14), "end": at(32)}]), VALID)


@pytest.mark.parametrize(("start", "valid"), [(32, True), (56, False), (128, False), (7, False)])
def test_holidays_weekends_and_nights_are_closed(start, valid):
    posed = problem([lot("P")], calendar={"holidays": ["2027-01-06"]})
    assert broken(posed, [batch("P", start, start + 2)]) == (set() if valid else {"shift"})


@pytest.mark.parametrize(
    ("opens", "hours", "valid"),
    [
        ("2027-03-28T00:00:00+01:00", 7, True),
        ("2027-03-28T00:00:00+01:00", 8, False),
        ("2027-10-31T01:00:00+02:00", 8, True),
        ("2027-10-31T01:01:00+02:00", 8, False),
    ],
)
def test_a_shift_follows_the_clocks(opens, hours, valid):
    calendar = {"days": ["sun"], "from": "00:00", "to": "08:00"}
    posed = problem([lot("P", hours=hours)], timezone="Europe/Berlin", calendar=calendar)
    start = read_time(opens)
    work = [Activity("PROCESS", "line-1", start, start + hours * 3600, "P")]
    assert broken(posed, work) == (set() if valid else {"shift"})


def test_a_fact_is_excused_but_covers_for_no_new_batch():
    fact = batch("P", 10, 12, state="started")
    assert broken(problem(LOTS[:2], fixed=[fact]), [N, fact]) == {"changeover"}
    facts = [replace(N, state="completed"), fact]
    judged = verdict(problem(LOTS[:2], start=11, fixed=facts), facts)
    assert not judged.violations
    assert [(d.rule, d.lot_id) for d in judged.schedule.deviations] == [("changeover", "P")]


@pytest.mark.parametrize(("state", "rules"), [("frozen", set()), ("unconfirmed", {"fixed-work"})])
def test_a_fixed_changeover_may_go_until_it_begins(state, rules):
    assert broken(problem(LOTS, fixed=[change("P", 10, 12, state=state)]), [N, P, M]) == rules


def test_a_changeover_in_the_place_of_another_keeps_its_own_lot():
    posed = problem(LOTS, fixed=[change("M", 10, 12, state="frozen")])
    assert change("P", 10, 12) in verdict(posed, VALID).schedule.activities


def test_a_muddled_schedule_is_judged_without_a_crash():
    muddle = [batch(None, 9, 8), batch("N", 30, -5), replace(P, resource="?"), P, change("?", 1, 1)]
    assert {"well-formed", "lot-once"} <= broken(problem(LOTS), muddle, ["M", "M", "?"])


@pytest.mark.parametrize(
    ("extra", "rule", "words"),
    [
        (
            lot("X", hours=5, deadline=at(16)),
            "deadline",
            "N (priority 1, then a changeover of 2 h)",
        ),
        (lot("X", hours=5, deadline=at(12)), "deadline", "No shift until the deadline has 5 h"),
        (lot("X", deadline=at(-1)), "deadline", "had already passed"),
        (lot("X", deadline=at(57)), "deadline", "M (priority 1, then a changeover of 20 h)"),
        (lot("X", hours=9), "impossible", "a shift lasts 8 h"),
        (lot("X", "new"), "impossible", "not among the products"),
    ],
)
def test_why_a_lot_is_left_out(extra, rule, words):
    judged = verdict(problem([*LOTS, extra]), VALID, ["X"])
    (left,) = judged.schedule.unscheduled
    assert not judged.violations
    assert left.rule == rule
    assert words in left.reason


@pytest.mark.parametrize(
    "product",
    [{"allergens": ["Pea nut"], "kosher": "pareve"}, {"allergens": [], "kosher": "DAIRY"}],
)
def test_a_name_that_is_spelt_two_ways_is_refused(product):
    with pytest.raises(ValidationError, match="other has"):
        problem([], products=PLANT["products"] | {"other": product})

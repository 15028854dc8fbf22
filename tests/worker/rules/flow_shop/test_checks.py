from dataclasses import replace

import pytest
from hypothesis import given

from integration.files.columns import Headers
from schemas.errors import InputError
from schemas.flow_shop import FlowLot
from schemas.times import DAY, HOUR, read_time
from tests.support.properties import RANDOMS, examples
from tests.worker.rules.flow_shop.paper import (
    LOTS,
    MONDAY,
    VALID,
    deliver,
    groups,
    lot,
    verdict,
    work,
)
from worker.rules.flow_shop.checks import RULES

STOP = {"resource": "sew", "start": "2027-01-05T09:00Z", "end": "2027-01-05T09:30Z"}
DAMAGE = [
    ("well-formed", {"changes": {"x": work("WASH", "cut", None, 3, 8, 9)}}),
    ("lot-once", {"changes": {"out B": None}}),
    ("lot-once", {"changes": {"again": deliver("B", 3)}}),
    ("lot-once", {"changes": {"out B": None}, "left": ["B"]}),
    ("released-only", {"changes": {"x": deliver("Z", 3)}}),
    ("route", {"changes": {"x": work("PROCESS", "saw", "A", 0, 8, 9)}}),
    ("step-duration", {"changes": {"sew A": work("PROCESS", "sew", "A", 1, 8, 9.999)}}),
    ("step-duration", {"changes": {"cut B": work("PROCESS", "cut", "B", 0, 12, 15)}}),
    ("setup", {"changes": {"set B": work("SETUP", "cut", "B", 0, 14, 15)}}),
    ("setup", {"changes": {"set B": work("SETUP", "cut", "B", 0, 11.5, 12)}}),
    ("shift", {"changes": {"sew A": work("PROCESS", "sew", "A", 1, 7, 9)}}),
    ("shift", {"changes": {"sew B": work("PROCESS", "sew", "B", 1, 15, 17)}}),
    ("shift", {"calendar": {"holidays": ["2027-01-06"]}}),
    ("no-overlap", {"changes": {"sew B": work("PROCESS", "sew", "B", 1, 9, 11)}}),
    ("downtime", {"downtime": [STOP]}),
    ("flow", {"changes": {"sew A": work("PROCESS", "sew", "A", 0, 12, 14)}}),
    ("storage", {"groups": groups(cutting=9.99)}),
    ("storage", {"groups": groups(sewing=6.9), "changes": {"out A": deliver("A", 2)}}),
    ("delivery", {"changes": {"out B": deliver("B", 2, 9)}}),
    ("delivery", {"changes": {"out B": work("DELIVER", "line-1", "B", 2, 15, 16)}}),
    ("horizon", {"horizon_days": 2}),
    ("start", {"start": MONDAY + 8 * HOUR + 1}),
    ("fixed-work", {"fixed": [work("SETUP", "cut", "A", 0, 15, 16, "frozen")]}),
]


def test_the_paper_schedule_is_valid_and_costs_what_it_should():
    found = verdict(weights={"earliness": 2})
    assert not found.violations
    assert found.rank == (0, 0, 2 * 3 + 5)
    shares = [found.schedule.kpis[f"{name}_share"] for name in ("on_time", "early", "late")]
    assert shares == [0, 0.5, 0.5]
    assert [(late.id, late.hours) for late in found.schedule.late] == [("B", 24)]


def test_storage_is_shown_against_capacity():
    cutting, sewing = verdict().schedule.levels
    assert (cutting.name, cutting.capacity) == ("Storage after cutting", 10)
    steps = [[((p.at - MONDAY) / DAY, p.value) for p in x.points] for x in (cutting, sewing)]
    assert steps == [[(0, 0), (1, 10), (2, 3), (3, 0)], [(0, 0), (2, 3), (3, 0)]]


@pytest.mark.parametrize(("rule", "damage"), DAMAGE)
def test_damage_breaks_just_its_rule(rule, damage):
    assert {violation.rule for violation in verdict(**damage).violations} == {rule}


def test_every_rule_is_tested():
    assert {rule for rule, _ in DAMAGE} == {rule.id for rule in RULES}


@pytest.mark.parametrize(("extra", "broken"), [(3, set()), (4, {"flow"})])
def test_flow_allows_one_second_of_each_step(extra, broken):
    halves = {
        "cut B": work("PROCESS", "cut", "B", 0, 12, 13),
        "set again": work("SETUP", "cut", "B", 1, 8, 9),
        "cut again": work("PROCESS", "cut", "B", 1, 9, 10),
        "sew B": work("PROCESS", "sew", "B", 1, 10, 12 + extra / HOUR),
        "end B": work("PROCESS", "sew", "B", 2, 8, 10 - extra / HOUR),
    }
    assert {violation.rule for violation in verdict(halves).violations} == broken


def test_facts_may_overfill_a_group_but_new_work_may_not_add_to_it():
    done = [replace(VALID[name], state="completed") for name in ("set A", "cut A")]
    only_a = {name: a for name, a in VALID.items() if a.lot_id == "A"}
    found = verdict(base=only_a, lots=LOTS[:1], fixed=done, groups=groups(cutting=1))
    assert not found.violations
    assert [deviation.rule for deviation in found.schedule.deviations] == ["storage"]
    assert verdict(fixed=done, groups=groups(cutting=1)).results["storage"]


def test_days_follow_the_plants_clocks_through_a_change():
    def local(kind, stage, start, end):
        times = (read_time(f"2027-03-{text}") for text in (start, end))
        return replace(
            VALID["cut A"], kind=kind, resource=stage, start=next(times), end=next(times)
        )

    plan = [
        local("SETUP", "cut", "28T00:00+01:00", "28T01:00+01:00"),
        local("PROCESS", "cut", "28T01:00+01:00", "28T04:00+02:00"),
        local("PROCESS", "sew", "29T22:00+02:00", "30T00:00+02:00"),
        local("DELIVER", "line-1", "29T23:59:59+02:00", "29T23:59:59+02:00"),
    ]
    found = verdict(
        base=dict(enumerate(plan)),
        lots=[lot("A") | {"due": "2027-03-29"}],
        start=plan[0].start,
        timezone="Europe/Berlin",
        calendar={"days": ["sun", "mon"], "from": "00:00", "to": "24:00"},
    )
    assert (found.violations, found.value) == ((), 0)
    assert found.schedule.levels[0].points[1].at == plan[0].start + 23 * HOUR


@pytest.mark.parametrize(
    ("extra", "rule", "words"),
    [
        (lot("C", sew=960, space=30), "storage", "at least 15 of storage after sewing"),
        (lot("C", cut=9000), "horizon", "Even alone in the plant it would not be through cut"),
        (lot("C"), "horizon", "competes for sew with A and B"),
        (lot("C", stage="drill"), "impossible", "has no stage"),
    ],
)
def test_a_left_out_lot_is_explained(extra, rule, words):
    (left,) = verdict(lots=[*LOTS, extra], left=["C"]).schedule.unscheduled
    assert left.rule == rule
    assert words in left.reason


@pytest.mark.parametrize(
    ("due", "words"), [(1, "already passed"), (4, "Even alone"), (5, "for sew with A")]
)
def test_a_late_lot_is_explained(due, words):
    (late,) = verdict(lots=[LOTS[0], LOTS[1] | {"due": f"2027-01-0{due}"}]).schedule.late
    assert words in late.reason


@examples(150)
@given(rng=RANDOMS)
def test_no_foreign_schedule_crashes_the_rules(rng):
    changes = {
        name: work(
            rng.choice(["SETUP", "PROCESS", "DELIVER", "?"]),
            rng.choice(["cut", "sew", "?"]),
            rng.choice(["A", "B", "?", None]),
            rng.choice([-400, -1, 0, 1, 11, 12, 9000]),
            *(rng.randint(0, 30) for _ in range(2)),
        )
        for name in rng.sample(sorted(VALID), 4)
    }
    assert verdict(changes, left=rng.sample("AB?", rng.randrange(3))).violations


def test_a_table_is_refused_with_the_formats_that_hold_a_route():
    with pytest.raises(InputError, match=r"route.*table cannot hold.*JSON or TOML"):
        Headers(FlowLot, {})


def test_new_work_leaves_the_supply_of_frozen_work_that_follows_it():
    # Half of B is cut on Monday, and its sewing on Wednesday is frozen.
    fixed = [VALID["set B"], work("PROCESS", "cut", "B", 0, 12, 13), VALID["end B"]]
    fixed = [replace(activity, state="frozen") for activity in fixed]
    base = dict(enumerate([*fixed, deliver("B", 3)]))
    base |= {
        "set": work("SETUP", "cut", "B", 2, 8, 9),
        "cut": work("PROCESS", "cut", "B", 2, 9, 10),
    }
    for day, broken in ((1, {"flow"}), (3, set())):
        rest = {"sew": work("PROCESS", "sew", "B", day, 10, 12)}
        found = verdict(rest, base=base, lots=LOTS[1:], fixed=fixed).violations
        assert {violation.rule for violation in found} == broken

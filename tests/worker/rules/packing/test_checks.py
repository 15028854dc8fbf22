from dataclasses import replace

import pytest
from hypothesis import given

from schemas.times import HOUR
from tests.support.properties import RANDOMS, examples
from tests.support.site import START, at
from tests.worker.rules.packing.paper import DEMANDS, WORK, demand, judged, run, ship
from worker.rules.packing.checks import RULES


def down(start, end):
    return {"downtime": [{"resource": "L1", "start": at(start), "end": at(end)}]}


DAMAGES = {
    "well-formed": {"change": replace(WORK["change"], kind="CLEAN")},
    "lot-once": {"left": ["D3"]},
    "demand-once": {"left": ["B2", "D3", "D2"]},
    "released-only": {"extra": ship("D9", 30)},
    "able-line": {"B1": run("B1", "L2", 8, 11), "D2": ship("D2", 11)},
    "process-duration": {"A2": run("A2", "L2", 0, 5)},
    "changeover": {"B1": run("B1", "L1", 5, 8), "change": None},
    "no-overlap": {"change": replace(WORK["change"], start=START + 3 * HOUR)},
    "downtime": {"plant": down(8, 10)},
    "start": {"start": 1},
    "horizon": {"D2": ship("D2", 48.01)},
    "ship-time": {"D1": ship("D1", 5)},
    "ship-order": {"D1": ship("D1", 10)},
    "stock": {"D2": ship("D2", 9 - 1 / HOUR)},
    "fixed-work": {"fixed": [ship("D1", 7, state="frozen")]},
    "left-out": {"D2": None, "left": ["B2", "D2", "D3"]},
}


def test_every_rule_has_a_damage():
    assert list(DAMAGES) == [rule.id for rule in RULES]


@pytest.mark.parametrize("rule", DAMAGES)
def test_a_damage_breaks_its_rule_alone(rule):
    violations = judged(**DAMAGES[rule]).violations
    assert {violation.rule for violation in violations} == {rule}
    assert all(violation.limit and violation.actual for violation in violations)


def test_the_figures_are_those_worked_out_on_paper():
    verdict = judged()
    terms = {"wip": 2, "workforce": 2, "unassigned": 3, "lateness": 2}
    assert not verdict.violations
    assert terms.items() <= verdict.schedule.kpis.items()
    assert verdict.rank == (1, 1, 2 + 2 * 2 + 3 * 0.5 + 2 * 10)
    levels = {
        level.name: [((p.at - START) / HOUR, p.value, p.label) for p in level.points]
        for level in verdict.schedule.levels
    }
    assert levels["stock"] == [(6, 1, "D1"), (9, 1, "D2")]
    assert levels["stock of B"] == [(9, 0, "D2")]
    assert levels["workers"] == [(0, 2, None), (4, 1, None), (6, 1, None), (9, 0, None)]


def test_shipments_of_one_instant_leave_in_order_of_due():
    verdict = judged(D1=ship("D2", 9), D2=ship("D1", 9))
    assert not verdict.violations
    assert [point.value for point in verdict.schedule.levels[0].points] == [2, 1]


def test_a_changeover_may_pass_in_downtime_or_go_unshown():
    assert not judged(plant=down(4, 6)).violations
    assert not judged(change=None, fixed=[replace(WORK["change"], state="frozen")]).violations


def test_a_begun_shipment_is_history_even_if_out_of_order_and_uncovered():
    begun = ship("D3", -1, state="unconfirmed")
    verdict = judged(left=["B2"], fixed=[begun], D3=begun)
    assert not verdict.violations
    assert [point.value for point in verdict.schedule.levels[0].points] == [0, 0, 0]


def test_what_is_left_out_or_late_is_explained():
    schedule = judged().schedule
    short, spare = schedule.unscheduled
    assert (short.rule, spare.rule) == ("shortfall", "not-needed")
    assert "wants 3 units of A and is 2 units short" in short.reason
    (late,) = schedule.late
    assert (late.id, late.hours) == ("D2", 1)
    assert "lot B1, which ends on L1" in late.reason


@pytest.mark.parametrize(("due", "cause"), [(20, "1 unit short: this plan"), (50, "is due at")])
def test_a_demand_beyond_the_plan_is_told_from_one_without_lots(due, cause):
    verdict = judged(demands=[*DEMANDS[:2], demand("D3", "B", 1, due)])
    assert cause in verdict.schedule.unscheduled[0].reason


@examples(300)
@given(rng=RANDOMS)
def test_no_foreign_schedule_crashes_the_rules(rng):
    values = {
        "kind": ["PROCESS", "SHIP", "CHANGEOVER", "?"],
        "resource": ["L1", "L2", "?"],
        "lot_id": [None, "A1", "D1", "?"],
        "demand_id": [None, "D1", "D3", "A1"],
        "start": [START + hour * HOUR for hour in (-5, 6, 99)],
        "end": [START + hour * HOUR for hour in (-5, 6, 99)],
    }
    damaged = {
        name: replace(a, **{f: rng.choice(values[f]) for f in rng.sample(list(values), 2)})
        for name, a in WORK.items()
    }
    assert judged(left=rng.sample(["A1", "D1", "D3", "?"], 2), **damaged).violations

import random

import pytest

from integration.audit.verify import verify
from integration.store import versions
from schemas.times import HOUR
from tests.support.properties import for_seeds
from tests.support.site import START, at, scratch_site
from tests.worker.plant_state.story import Story
from tests.worker.rules.flow_shop.paper import PLANT, groups, lot
from worker.admin.replay import replay

# The site's hour 0 is Monday, 06:00. A lot that is due on Tuesday is set up at 2, cut from
# 3 to 5, sewn from 26 to 28 and delivered at 34.
SHOP = PLANT | {"strategy": "ddga"}


def opened(site, *lots):
    site.send("plant.configured", SHOP)
    assert "errors" not in site.send("lots.submitted", {"lots": list(lots)})


def tell(site, what, name, **data):
    reply = site.send(f"lot.{what}", {"lot_id": name, **data}, reason="Test")
    assert "errors" not in reply
    return reply


def spans(site, name, stage, kind="PROCESS"):
    return [
        ((a.start - START) / HOUR, (a.end - START) / HOUR, a.state)
        for a in site.schedule.activities
        if (a.lot_id, a.resource, a.kind) == (name, stage, kind)
    ]


def hours_on(site, name, stage):
    return sum(end - start for start, end, _ in spans(site, name, stage))


def assert_never_refused(site):
    found = site.records("schedule.blocked", "candidate.refused", "strategy.failed")
    assert [record.reason for record in found] == []


def test_a_release_is_planned_around_what_runs(site):
    opened(site, lot("A"))
    site.go_to(4)
    site.send("lot.released", lot("B"))
    assert spans(site, "A", "cut") == [(3, 5, "unconfirmed")]
    assert spans(site, "B", "cut") == [(6, 8, None)]


def test_time_alone_is_no_news(site):
    opened(site, lot("A"), lot("B", 8, cut=600), lot("C", 12))
    version = site.version
    for hour in (1, 4, 20, 27, 35, 60, 110, 300):
        site.go_to(hour)
        site.send("plant.configured", SHOP | {"seed": hour})
        assert site.version == version


def test_a_late_start_moves_the_first_work_and_what_it_runs_into(site):
    opened(site, lot("A"))
    site.send("lot.released", lot("B"))
    site.go_to(3)
    reply = tell(site, "started", "A", at=at(3))
    assert [deviation["rule"] for deviation in reply["deviations"]] == ["started-late"]
    assert spans(site, "A", "cut") == [(4, 6, "started")]
    assert spans(site, "B", "cut") == [(7, 9, None)]


def test_a_completed_lot_gets_no_more_work(site):
    opened(site, lot("A"))
    site.go_to(27)
    tell(site, "completed", "A", at=at(27))
    assert spans(site, "A", "sew") == [(26, 27, "completed")]
    assert len(spans(site, "A", "line-1", "DELIVER")) == 1
    assert_never_refused(site)


def test_downtime_keeps_what_was_made_before_it(site):
    opened(site, lot("A"))
    site.go_to(4)
    site.send("downtime.reported", {"resource": "cut", "start": at(4), "end": at(6)})
    assert spans(site, "A", "cut") == [(3, 4, "unconfirmed"), (6, 7, None)]


@pytest.mark.parametrize("days", [1, 30])
def test_a_held_lot_keeps_its_storage_and_is_not_made_again(site, days):
    opened(site, lot("A"))
    site.go_to(4)
    tell(site, "held", "A")
    assert not site.schedule.activities
    site.go_to(24 * days)
    site.send("lot.released", lot("B", space=0))
    level = site.schedule.levels[0]
    assert (level.capacity, {point.value for point in level.points}) == (10, {4})
    assert site.snapshot().problem.plant.groups[0].storage == 6
    site.send("hold.lifted", {"lot_id": "A"}, reason="Test")
    assert spans(site, "A", "cut")[0] == (3, 5, "unconfirmed")
    assert hours_on(site, "A", "cut") == 2
    assert_never_refused(site)


def test_a_lot_that_is_held_after_its_delivery_is_not_made_again(site):
    opened(site, lot("A"))
    site.go_to(35)
    tell(site, "held", "A")
    site.send("hold.lifted", {"lot_id": "A"}, reason="Test")
    site.send("lot.released", lot("B"))
    assert spans(site, "A", "cut") == [(3, 5, "unconfirmed")]


def test_an_amendment_adds_to_a_begun_step_on_its_own_stage(site):
    opened(site, lot("A"))
    site.go_to(6)
    tell(site, "amended", "A", route=lot("A", cut=180, stage="saw")["route"])
    assert (hours_on(site, "A", "cut"), hours_on(site, "A", "saw")) == (3, 0)


def test_a_lot_that_is_amended_after_its_delivery_takes_no_storage(site):
    opened(site, lot("A"))
    site.go_to(35)
    tell(site, "amended", "A", route=lot("A", sew=700)["route"])
    site.send("lot.released", lot("B", space=0))
    assert hours_on(site, "A", "sew") == 2
    assert [level.points[-1].value for level in site.schedule.levels] == [0, 0]


def disturb(site, rng, now, step):
    """One random event. Those that the book's state forbids are rejected, and harmless."""
    name = rng.choice([a.lot_id for a in site.schedule.activities] or ["L"])
    sizes = (rng.choice([7, 100, 333, 700]) for _ in range(2))
    due = min(31, 4 + now // 24 + rng.randrange(5))
    new = lot(f"L{step}", due, *sizes, rng.choice([0, 3, 7, 14]), rng.choice(["cut", "saw"]))
    kind = rng.randrange(12)
    if kind < 3:
        site.send("lot.released", new)
    elif kind < 6:
        what = rng.choice(["started", "started", "completed"])
        site.send(f"lot.{what}", {"lot_id": name, "at": at(now + rng.choice([-30, -3, 0, 0.05]))})
    elif kind == 6:
        what = rng.choice(["held", "held", "cancelled"])
        site.send(f"lot.{what}", {"lot_id": name}, reason="Test")
    elif kind == 7:
        held = [s for s in site.snapshot().inputs.states.values() if s.status == "held"]
        site.send("lot.released", held[0].data if held else new)
    elif kind == 8:
        site.send("lot.amended", new | {"lot_id": name}, reason="Test")
    elif kind < 11:
        span = {"start": at(now + rng.randint(-3, 5)), "end": at(now + rng.randint(6, 12))}
        site.send("downtime.reported", span | {"resource": rng.choice(["cut", "sew", None])})
    else:
        changes = [
            {"groups": groups(3, 3)},
            {"groups": [groups()[0] | {"stages": ["cut"]}, groups()[1]]},
            {"horizon_days": 2},
            {"freeze_hours": 60},
            {"timezone": "Asia/Tokyo"},
            {"calendar": {"from": "00:00", "to": "24:00"}},
        ]
        site.send("plant.configured", SHOP | rng.choice(changes))


def simulate(site, seed):
    rng, now = random.Random(seed), 0
    opened(site, lot("L"))
    for step in range(40):
        now += rng.choice([0, 1, 1, 2, 3, 5, 20, 40])
        site.go_to(now)
        disturb(site, rng, now, step)
        assert_never_refused(site)
        shown = {a.lot_id for a in site.schedule.activities if a.kind == "DELIVER"}
        shown |= {left.id for left in site.schedule.unscheduled}
        assert {waiting.lot_id for waiting in site.snapshot().problem.lots} <= shown


@for_seeds(2)
def test_a_disturbed_shop_is_never_refused_and_loses_no_lot(seed):
    with scratch_site() as site:
        simulate(site, seed)
        with site.database.read() as connection:
            assert verify(connection).fault is None
            for number in range(1, site.version + 1, 3):
                version = versions.get(connection, site.plant, number)
                assert not replay(versions.record_of(connection, version), version.text).faults


def test_a_lot_held_during_its_setup_keeps_its_stage_but_is_not_made(site):
    shop = Story(site, PLANT | {"strategy": "ddga"}, lot("A", 5))
    first = next(a for a in site.schedule.activities if a.kind == "PROCESS")
    hour = (first.start - START) / HOUR
    shop.tell(hour - 0.1, "lot.held", lot_id="A")
    shop.tell(hour + 0.1, "lot.released", **lot("B", 1))
    assert min(a.start for a in site.schedule.activities) >= first.end
    shop.tell(hour + 20, "hold.lifted", lot_id="A")
    own = (a for a in site.schedule.activities if (a.lot_id, a.kind) == ("A", "PROCESS"))
    assert all(a.start >= site.now for a in own)


def test_work_behind_a_begun_setup_gives_way_to_a_new_calendar(site):
    shop = Story(site, PLANT | {"strategy": "ddga"}, lot("A", 5))
    hour = shop.start("A") + 0.1
    shop.tell(
        hour, "plant.configured", **shop.configured | {"calendar": {"from": "12:00", "to": "20:00"}}
    )
    assert shop.spans("PROCESS")["A"][0] >= 6

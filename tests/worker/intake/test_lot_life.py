import pytest

from tests.support.lines import error_of, lot, plant, started, timeline
from tests.support.site import at

WHY = {"reason": "QA decision"}
STEPS = {
    "released": ("lot.released", lot("A")),
    "amended": ("lot.amended", {"lot_id": "A", "priority": 2}),
    "held": ("lot.held", {"lot_id": "A"}),
    "cancelled": ("lot.cancelled", {"lot_id": "A"}),
    "started": ("lot.started", {"lot_id": "A", "at": at(24)}),
    "completed": ("lot.completed", {"lot_id": "A", "at": at(34)}),
}
IMPOSSIBLE = [
    *(("cancelled", step) for step in ("released", "amended")),
    *(("started", step) for step in ("released", "cancelled")),
    *(("completed", step) for step in ("released", "amended", "cancelled")),
]


def lots_in(site):
    return [name for name, *_ in timeline(site.schedule) if name != "CLEAN"]


@pytest.mark.parametrize(("status", "step"), IMPOSSIBLE)
def test_an_impossible_step_is_rejected_with_its_cause(site, status, step):
    started(site, lot("A")).go_to(35)
    site.send(*STEPS[status], **WHY)
    version = site.version
    assert f"Lot A is {status}" in error_of(site.send(*STEPS[step], **WHY))
    assert site.version == version


@pytest.mark.parametrize("step", ["amended", "held", "cancelled"])
def test_a_change_needs_a_reason(site, step):
    started(site, lot("A"))
    assert error_of(site.send(*STEPS[step], reason=" ")).startswith("reason")


def test_an_unknown_lot_is_named_with_its_near_match(site):
    started(site, lot("L-1007"))
    assert "'L-1007'?" in error_of(site.send("lot.requeued", {"lot_id": "L1007"}, **WHY))
    assert "'L-1007'?" in error_of(site.send("lot.cancelled", {"lot_id": "l-1007"}, **WHY))
    assert "'L-1007'?" in site.send("lot.held", {"lot_id": "L1007"}, **WHY)["notes"][0]


def test_a_plant_may_have_a_release_lift_a_hold(site):
    started(site, lot("A"), lot("B"), release_lifts_hold=True)
    site.send(*STEPS["held"], **WHY)
    assert lots_in(site) == ["B"]
    site.send(*STEPS["released"])
    assert sorted(lots_in(site)) == ["A", "B"]
    life = [(r.old and r.old["status"], r.new["status"]) for r in site.records() if r.lot_id == "A"]
    assert life == [(None, "released"), ("released", "held"), ("held", "released")]


def test_an_amendment_replans_and_null_removes_a_field(site):
    started(site, lot("A", not_before=at(100)))
    site.send("lot.amended", {"lot_id": "A", "vials": 5000, "not_before": None}, **WHY)
    assert timeline(site.schedule) == [("CLEAN", 0, 24), ("A", 24, 29)]


def test_an_amendment_is_checked_like_a_release(site):
    started(site, lot("A"))
    assert "Split it" in error_of(site.send("lot.amended", lot("A", 200), **WHY))
    assert "'vials'?" in error_of(site.send("lot.amended", {"lot_id": "A", "vial": None}, **WHY))


def test_a_list_is_all_or_nothing(site):
    started(site)
    reply = site.send("lots.submitted", {"lots": [lot("A"), lot("B", 500), lot("A")]})
    assert [e["field"] for e in reply["errors"]] == ["data.lots[1].vials", "data.lots[2].lot_id"]
    assert lots_in(site) == []


def test_replace_lifts_no_hold_and_removes_no_started_work(site):
    started(site, *(lot(name) for name in "ABCDE")).go_to(25)
    site.send(*STEPS["started"])
    site.send("lot.held", {"lot_id": "B"}, **WHY)
    site.send("lot.held", {"lot_id": "E"}, **WHY)

    listed = [lot("B"), lot("D", 7), lot("F")]
    reply = site.send("lots.submitted", {"mode": "replace", "lots": listed})

    assert lots_in(site) == ["A", "D", "F"]
    assert "Lot B stays held" in reply["notes"][0]
    assert [record.lot_id for record in site.records("lot.withdrawn")] == ["C"]
    assert site.records("lot.amended")[0].new["data"]["vials"] == 7000
    site.send("lots.submitted", {"mode": "replace", "lots": [lot("C"), lot("E")]})
    assert lots_in(site) == ["A", "C"]


def test_replace_keeps_work_that_is_taken_as_begun(site):
    started(site, lot("A"), lot("B")).go_to(25)
    site.send("lots.submitted", {"mode": "replace", "lots": []})
    assert lots_in(site) == ["A"]


def test_a_changed_plant_replans_and_is_audited(site):
    started(site, lot("A"), lot("B", 50))
    reply = site.send("plant.configured", plant(strategy="fcfs", window_hours=40), **WHY)
    record = site.records("plant.configured")[-1]
    assert (record.old["window_hours"], record.new["window_hours"]) == (120, 40)
    assert "Lot B" in reply["notes"][0]
    assert [(left.id, left.rule) for left in site.schedule.unscheduled] == [("B", "window")]


def test_ifabsent_leaves_a_configured_plant_alone(site):
    started(site, lot("A"))
    reply = site.send("plant.configured", plant(clean_hours=1), ifabsent=True)
    assert not reply["replans"]


def test_reported_downtime_outlives_a_new_configuration_and_can_be_corrected(site):
    started(site, lot("A", not_before=at(100)))
    site.send("downtime.reported", {"start": at(50), "end": at(200)})
    site.send("plant.configured", plant(strategy="fcfs", clean_hours=20))
    assert timeline(site.schedule)[0] == ("CLEAN", 200, 220)
    site.send("downtime.reported", {"start": at(50), "end": at(150)})
    assert timeline(site.schedule)[0] == ("CLEAN", 150, 170)


def test_actuals_must_be_past_in_order_and_given_once(site):
    started(site, lot("A")).go_to(30)
    assert "in the future" in error_of(site.send(*STEPS["completed"]))
    site.send(*STEPS["started"])
    assert "before its start" in error_of(site.send("lot.completed", {"lot_id": "A", "at": at(9)}))
    assert "already recorded" in error_of(site.send("lot.started", {"lot_id": "A", "at": at(25)}))


@pytest.mark.parametrize(
    ("wall", "cause"), [("2027-03-28T02:30", "does not exist"), ("2027-10-31T02:30", "ambiguous")]
)
def test_a_wall_time_is_read_in_the_plants_zone(site, wall, cause):
    started(site, timezone="Europe/Berlin")
    assert cause in error_of(site.send("lot.released", lot("A", due=wall)))
    site.send("lot.released", lot("A", not_before="2027-01-08T11:00"))
    assert timeline(site.schedule)[-1] == ("A", 100, 110)

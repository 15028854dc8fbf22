import random
from collections import Counter

import pytest

from schemas.times import HOUR
from tests.support.site import START, at
from tests.worker.rules.packing.paper import PLANT, demand, lot

WEEK = 7 * 24


def opened(site, lots, demands, **plant):
    site.send("plant.configured", PLANT | plant)
    assert "errors" not in submit(site, lots=list(map(lot, lots)), demands=demands)


def submit(site, **data):
    return site.send("lots.submitted", data)


def tell(site, what, name, **data):
    assert "errors" not in site.send(f"lot.{what}", {"lot_id": name, **data}, reason="Test")


def planned(site):
    return {a.subject: a for a in site.schedule.activities if a.subject}


def on_hand(site):
    problem = site.snapshot().problem
    stock, wanted = Counter(problem.plant.stock), {d.demand_id: d for d in problem.demands}
    for activity in sorted(problem.fixed, key=lambda a: (a.end, a.kind == "SHIP")):
        if activity.kind == "PROCESS" and activity.end <= site.now:
            stock[activity.lot_type] += 1
        elif activity.kind == "SHIP" and activity.end < site.now:
            stock[activity.lot_type] -= wanted[activity.demand_id].quantity
    return {name: units for name, units in stock.items() if units}


def publish_at(site, hours):
    """A demand that nothing can cover brings a new version, and leaves the stock alone."""
    site.go_to(hours)
    submit(site, demands=[demand(f"X{hours}", "B", 99, hours)])


def test_demands_are_added_amended_and_withdrawn(site):
    opened(site, ["A1"], [demand("D1", "A", 1, 10), demand("D2", "A", 1, 20)])
    assert "errors" in submit(site, demands=[demand("D1", "A", 2, 10)])
    assert "errors" in submit(site, demands=[demand("A1", "A", 2, 10)])
    assert "errors" in site.send("lot.held", {"lot_id": "D1"}, reason="Test")
    submit(site, demands=[demand("D1", "A", 2, 12)], mode="replace")
    assert planned(site).keys() == {"A1", "D1"}
    assert planned(site)["D1"].start == START + 12 * HOUR
    submit(site, lots=[lot("A1")], mode="replace")
    site.go_to(13)
    assert (
        "taken as shipped"
        in submit(site, demands=[demand("D1", "A", 1, 30)], mode="replace")["notes"][0]
    )
    submit(site, demands=[], mode="replace")
    assert on_hand(site) == {}


def test_a_frozen_shipment_gives_way_to_a_late_lot_and_to_an_earlier_demand(site):
    opened(site, ["A1"], [demand("D1", "A", 2, 4)])
    assert [a.state for a in site.snapshot().problem.fixed] == ["frozen", "frozen"]
    site.go_to(1)
    tell(site, "started", "A1", at=at(1))
    assert planned(site)["D1"].start == START + 5 * HOUR
    assert [d.rule for d in site.schedule.deviations] == ["started-late"]
    submit(site, lots=[lot("A2")], demands=[demand("D0", "A", 1, 2)])
    assert planned(site)["D0"].start < planned(site)["D1"].start


def test_stock_outlasts_memory_and_a_late_report_adds_nothing(site):
    opened(site, ["A1"], [demand("D1", "A", 2, 4)])
    site.go_to(12)
    site.take(site.event("lot.released", lot("A2")))
    tell(site, "completed", "A2", at=at(12))
    for hours in (50, WEEK, 3 * WEEK, 4 * WEEK):
        publish_at(site, hours)
        assert on_hand(site) == {"A": 1}
    assert {"lot.closed", "demand.closed"} <= {record.action for record in site.records()}
    tell(site, "completed", "A1", at=at(4))
    for hours in (4 * WEEK, 5 * WEEK, 8 * WEEK):
        assert on_hand(site) == {"A": 1}
        publish_at(site, hours + 1)


def test_a_changed_stock_is_a_count_even_if_no_version_follows(site):
    opened(site, ["A1", "A2"], [demand("D1", "A", 2, 4), demand("D2", "A", 1, 30)])
    site.go_to(5)
    site.send("plant.configured", PLANT | {"seed": 1})
    version = site.version
    site.send("plant.configured", PLANT | {"seed": 1, "stock": {"A": 7}})
    assert (on_hand(site), site.version) == ({"A": 7}, version)
    for hours in (60, 3 * WEEK, 6 * WEEK):
        publish_at(site, hours)
        assert on_hand(site) == {"A": 7}


def test_a_count_does_not_spare_a_line_its_changeover(site):
    opened(site, ["A1"], [demand("D1", "A", 2, 4)])
    site.go_to(4.5)
    site.send("plant.configured", PLANT | {"stock": {"A": 0}})
    submit(site, lots=[lot("B1")], demands=[demand("D2", "B", 1, 5)])
    assert planned(site)["B1"].start == START + 6.5 * HOUR


def test_a_unit_on_hold_is_out_of_stock_until_its_release(site):
    opened(site, ["B1"], [demand("D1", "B", 1, 3)])
    site.go_to(3)
    tell(site, "held", "B1")
    assert [left.id for left in site.schedule.unscheduled] == ["D1"]
    publish_at(site, 100)
    site.send("hold.lifted", {"lot_id": "B1"}, reason="Test")
    assert planned(site).keys() == {"D1"}


def test_a_lot_that_no_line_can_run_any_more_is_left_out_for_that(site):
    opened(site, ["B1"], [demand("D1", "B", 1, 3)])
    site.send("plant.configured", PLANT | {"hours": {"A": {"L1": 4}}})
    assert [left.rule for left in site.schedule.unscheduled] == ["shortfall", "able-line"]


def test_stock_agrees_with_a_storekeeper_over_many_weeks(site):
    rng, stock, done = random.Random(5), Counter(PLANT["stock"]), set()
    quantities = {}
    opened(site, [], [])
    for step in range(25):
        site.go_to(now := step * 31)
        for name, a in planned(site).items():
            if name not in done and (a.end <= site.now if a.lot_id else a.end < site.now):
                done.add(name)
                stock[a.lot_type] += quantities.get(name, 1)
        version = site.version
        site.send("plant.configured", PLANT | {"time_limit_seconds": step + 1})
        assert site.version == version, "time alone is no news"
        lot_type, quantities[f"D{step}"] = rng.choice("AB"), -rng.randint(1, 2)
        wanted = demand(f"D{step}", lot_type, -quantities[f"D{step}"], now + rng.randint(1, 36))
        submit(site, lots=[lot(f"{lot_type}{step}-{n}") for n in range(2)], demands=[wanted])
        assert on_hand(site) == +stock


def made_and_closed(site):
    """B1 is made for no demand, at hour 3."""
    opened(site, ["B1"], [], stock={})
    site.go_to(3)
    tell(site, "completed", "B1", at=at(3))
    publish_at(site, 3 * WEEK)
    assert "B1" in {record.lot_id for record in site.records("lot.closed")}


@pytest.mark.parametrize("count", [False, True])
@pytest.mark.parametrize("weeks", [0, 3])
def test_a_unit_counts_once_whatever_comes_after_it_is_closed(site, count, weeks):
    made_and_closed(site)
    hour = 3 * WEEK
    if count:
        site.send("plant.configured", PLANT | {"stock": {"B": 1}})
    steps = [
        ("lot.held", {}, {}),
        ("lot.started", {"at": at(0)}, {}),
        ("hold.lifted", {}, {"B": 1}),
        ("lot.held", {}, {}),
        ("hold.lifted", {}, {"B": 1}),
        ("lot.held", {}, {}),
        ("lot.cancelled", {}, {}),
    ]
    for kind, data, stock in steps:
        site.go_to(hour := hour + 1)
        assert "errors" not in site.send(kind, {"lot_id": "B1"} | data, reason="Test")
        assert on_hand(site) == stock, kind
        publish_at(site, hour := hour + 1 + weeks * WEEK)
        assert on_hand(site) == stock, kind


def test_a_lot_that_is_closed_then_held_then_reported_counts_once(site):
    opened(site, ["B1"], [], stock={}, weights={"unassigned": 9})
    site.send("lots.submitted", {"demands": [demand("D1", "B", 1, 30)]})
    site.go_to(29)
    submit(site, demands=[], mode="replace")
    publish_at(site, 3 * WEEK)
    assert on_hand(site) == {"B": 1}
    tell(site, "held", "B1")
    tell(site, "completed", "B1", at=at(3))
    site.send("hold.lifted", {"lot_id": "B1"}, reason="Test")
    assert on_hand(site) == {"B": 1}


def test_a_unit_that_was_held_at_a_count_comes_on_top_of_it(site):
    made_and_closed(site)
    tell(site, "held", "B1")
    site.go_to(3 * WEEK + 1)
    site.send("plant.configured", PLANT | {"stock": {"B": 5}})
    assert on_hand(site) == {"B": 5}
    site.send("hold.lifted", {"lot_id": "B1"}, reason="Test")
    assert on_hand(site) == {"B": 6}


def test_a_unit_that_was_shipped_before_its_hold_does_not_come_back(site):
    opened(site, ["B1"], [demand("D1", "B", 1, 3)], stock={})
    site.go_to(5)
    tell(site, "held", "B1")
    for hours in (WEEK, 3 * WEEK, 4 * WEEK):
        publish_at(site, hours)
    site.send("hold.lifted", {"lot_id": "B1"}, reason="Test")
    assert on_hand(site) == {}


def test_a_requeued_lot_counts_once_and_a_lot_closed_with_nothing_not_at_all(site):
    made_and_closed(site)
    tell(site, "requeued", "B1")
    assert on_hand(site) == {}
    site.go_to(hour := 3 * WEEK + 9)
    tell(site, "completed", "B1", at=at(hour))
    site.send("lot.released", lot("B2"))
    tell(site, "completed", "B2", at=at(hour - 5), units_made=0)
    for hours in (hour, 7 * WEEK):
        publish_at(site, hours)
        assert on_hand(site) == {"B": 1}


def test_a_held_lot_leaves_its_line_set_up(site):
    opened(site, ["B1"], [demand("D1", "B", 1, 3)], hours={"A": {"L1": 4}, "B": {"L1": 3}})
    site.go_to(2)
    tell(site, "held", "B1")
    submit(site, lots=[lot("A1")], demands=[demand("D2", "A", 2, 4)])
    assert planned(site)["A1"].start == START + 5 * HOUR


def test_a_late_report_is_of_the_line_that_the_lot_was_due_on(site):
    hours = {"A": {"L1": 4, "L2": 5}}
    opened(site, ["A1"], [demand("D1", "A", 1, 4)], hours=hours, stock={}, expects_reports=True)
    site.go_to(1)
    site.send("downtime.reported", {"resource": "L1", "start": at(4.5), "end": at(90)})
    assert planned(site)["A1"].resource == "L2"
    tell(site, "started", "A1", at=at(0))
    assert planned(site)["A1"].resource == "L1"


def test_a_changeover_counts_from_a_reported_end_that_overtakes_an_overdue_lot(site):
    fields = {"hours": {"A": {"L1": 4}}, "changeover": {"same_hours": 1}, "stock": {}}
    opened(site, ["A1", "A2", "A3"], [demand("D1", "A", 3, 4)], **fields, expects_reports=True)
    site.go_to(20)
    site.plan()
    site.go_to(20.02)
    tell(site, "completed", "A3", at=at(20.02))
    site.send("lot.requeued", {"lot_id": "A2"}, reason="It was not made")
    site.plan()
    assert not site.records("candidate.refused")
    assert planned(site)["A2"].start >= site.now + HOUR


def test_a_report_may_name_another_line_until_it_is_retracted(site):
    opened(site, ["A1"], [demand("D1", "A", 1, 4)], hours={"A": {"L1": 4, "L2": 5}}, stock={})
    start = {"lot_id": "A1", "at": at(0)}
    (error,) = site.send("lot.started", start | {"resource": "l2"})["errors"]
    assert (error["field"], "'L2'" in error["remedy"]) == ("data.resource", True)
    site.send("lot.started", start | {"resource": "L2"}, id="scan")
    assert (planned(site)["A1"].resource, planned(site)["A1"].end) == ("L2", START + 5 * HOUR)
    site.send("report.retracted", {"event_source": "erp", "event_id": "scan"}, reason="Test")
    assert planned(site)["A1"].resource == "L1"

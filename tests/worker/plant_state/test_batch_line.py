import pytest

from tests.support.calendars import LUNCH, NIGHT_SHIFT
from tests.worker.plant_state.story import Story
from tests.worker.rules.batch_line.paper import MONDAY, PLANT, at, hour, lot

CONFIG = PLANT | {"strategy": "edd"}


def open_line(site, *lots, **plant):
    site.now = hour(6)
    site.send("plant.configured", CONFIG | plant, reason="Set-up")
    site.send("lots.submitted", {"lots": list(lots)})


def send(site, hours, kind, /, **data):
    site.now = hour(hours)
    return site.send(kind, data, reason="Test")


def batches(site):
    shown = (a for a in site.schedule.activities if a.lot_id)
    return {a.lot_id: ((a.start - MONDAY) / 3600, a.state) for a in shown}


@pytest.fixture
def line(site):
    """N runs from 8 to 10, and P, after the allergen clean, from 12 to 14."""
    open_line(site, lot("N", "nut", deadline=at(10)), lot("P", not_before=at(9)))
    assert batches(site) == {"N": (8, None), "P": (12, None)}
    return site


def test_begun_and_frozen_work_stays(line):
    send(line, 9, "lot.released", **lot("U", hours=2, deadline=at(16), priority=9))
    assert batches(line) == {"N": (8, "unconfirmed"), "P": (12, "frozen"), "U": (14, None)}


def test_a_batch_pauses_over_lunch_and_that_is_no_deviation(site):
    open_line(site, lot("P", hours=6), calendar=LUNCH, pause_over_breaks=True)
    send(site, 8, "lot.started", lot_id="P", at=at(8))
    assert [(a.start, a.end) for a in site.schedule.activities] == [(hour(8), hour(15))]
    assert "deviations" not in send(site, 15, "lot.completed", lot_id="P", at=at(15))


def test_without_leave_to_pause_a_batch_needs_its_hours_in_one_piece(site):
    open_line(site, lot("P", hours=6), calendar=LUNCH)
    assert batches(site) == {"P": (5 * 24 + 17, None)}


@pytest.mark.parametrize(
    ("saturday", "hours", "fits"), [(82, 7, True), (82, 8, False), (299, 8, True)]
)
def test_a_night_shift_is_shorter_or_longer_when_the_clocks_change(site, saturday, hours, fits):
    night = lot("P", hours=hours, not_before=at(24 * saturday), deadline=at(24 * saturday + 36))
    open_line(site, night, calendar=NIGHT_SHIFT, timezone="Europe/Berlin")
    assert bool(batches(site)) is fits


def test_a_late_end_moves_the_batch_whose_clean_it_cuts_short(line):
    send(line, 8, "lot.started", lot_id="N", at=at(8))
    send(line, 11, "lot.completed", lot_id="N", at=at(11))
    assert batches(line) == {"N": (8, "completed"), "P": (13, None)}
    assert {d.rule for d in line.schedule.deviations} == {"ran-long", "deadline"}


def test_a_late_end_pushes_back_a_changeover_that_has_room(site):
    open_line(site, lot("M", "milk", deadline=at(10)), lot("P"))
    send(site, 11, "lot.completed", lot_id="M", at=at(11))
    assert [(a.kind, a.start, a.end, a.state) for a in site.schedule.activities[1:]] == [
        ("CHANGEOVER", hour(11), hour(31), "frozen"),
        ("PROCESS", hour(32), hour(34), "frozen"),
    ]


def test_a_skipped_clean_is_a_deviation_and_blocks_nothing(line):
    send(line, 10.5, "lot.started", lot_id="P", at=at(10.5))
    assert batches(line) == {"N": (8, "unconfirmed"), "P": (10.5, "started")}
    assert {d.rule for d in line.schedule.deviations} == {"started-early", "changeover"}


def test_a_late_start_shows_that_what_was_to_follow_has_not_run(line):
    send(line, 15, "lot.started", lot_id="N", at=at(14))
    assert batches(line) == {"N": (14, "started"), "P": (32, None)}


def test_downtime_moves_what_it_hits(line):
    send(line, 9, "downtime.reported", start=at(13), end=at(14))
    assert batches(line) == {"N": (8, "unconfirmed"), "P": (14, None)}


def test_a_held_lot_leaves_but_its_allergen_stays(line):
    send(line, 10, "lot.held", lot_id="N")
    send(line, 10, "lot.released", **lot("U", hours=1))
    assert batches(line) == {"P": (12, "frozen"), "U": (14, None)}


def test_a_lot_held_before_it_began_leaves_no_trace(line):
    send(line, 7, "lot.held", lot_id="N")
    send(line, 7, "lot.released", **lot("U", hours=1))
    assert batches(line)["U"] == (8, None)


def test_a_product_that_is_withdrawn_under_way_gets_the_longest_changeover(line):
    send(line, 8, "lot.started", lot_id="N", at=at(8))
    products = {"plain": PLANT["products"]["plain"]}
    send(line, 9, "plant.configured", **CONFIG | {"products": products})
    assert batches(line) == {"N": (8, "started"), "P": (32, None)}


def test_a_frozen_lot_that_has_become_impossible_is_left_out(line):
    send(line, 7, "plant.configured", **CONFIG | {"products": {"nut": PLANT["products"]["nut"]}})
    assert [(left.id, left.rule) for left in line.schedule.unscheduled] == [("P", "impossible")]


def test_a_batch_calls_for_its_changeover_however_long_ago_it_ran(site):
    open_line(site, lot("M", "milk"), changeover={"allergen_hours": 0, "kosher_hours": 3})
    send(site, 24 * 21 + 8, "lot.released", **lot("M2", "milk", not_before=at(9000)))
    assert site.records("lot.closed")
    send(site, 24 * 42 + 8, "lot.released", **lot("P"))
    assert batches(site)["P"] == (24 * 42 + 11, None)


def test_no_batch_goes_between_a_begun_changeover_and_its_batch(site):
    line = Story(site, CONFIG, lot("A", "nut", 3))
    line.tell(3, "lot.released", **lot("B", "plain", 6))
    line.tell(6, "lot.released", **lot("C", "nut", 1))
    assert line.start("C") > line.start("B")

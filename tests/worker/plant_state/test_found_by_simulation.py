"""The shortest stories of faults that only the simulated plant's physical truth showed."""

from tests.support.lines import lot, plant
from tests.support.site import at
from tests.support.site_link import SiteLink
from tests.worker.plant_state.story import Story, xyz
from tests.worker.rules.batch_line import paper as batch_line


def packing(site, *lots, due, **fields):
    hall = {"id": "line-1", "model": "packing", "strategy": "edd", "horizon_hours": 100}
    hall |= {"lines": ["k1"], "hours": {"X": {"k1": 4}}} | fields
    demand = {"demand_id": "D", "lot_type": "X", "quantity": 1, "due": at(due)}
    return Story(
        site, hall, *({"lot_id": name, "lot_type": "X"} for name in lots), demands=[demand]
    )


def test_a_held_unit_covers_no_shipment_whose_own_lot_was_never_made(site):
    hall = packing(site, "A", due=20)
    hall.report(20, "completed", "A", when=4)
    hall.tell(20, "lot.held", lot_id="A")
    hall.tell(20, "lot.released", lot_id="B", lot_type="X")
    hall.report(20, "started", "B")
    assert hall.start("D") == 24
    hall.report(24.02, "aborted", "B", when=23, units_made=0)
    assert hall.waiting["D"] == "shortfall"


def test_an_overdue_clean_that_runs_into_a_stop_is_done_again_by_time_alone(site):
    line = xyz(site, "X")
    line.clean(24)
    line.stop(35, 35, 36)
    line.tell(36, "lot.released", **lot("B"))
    line.wait(61)
    line.stop(61, 61, 80, breaks_clean=False)
    line.wait(62)
    assert line.spans()["CLEAN"] == (80, 104)
    assert line.start("B") == 104


def test_a_fill_whose_end_is_overdue_stays_shown_on_a_line_that_was_removed(site):
    line = Story(site, plant(strategy="fcfs", lines=[{"id": "a"}]), lot("A"), lot("B"))
    line.report(34, "completed", "A")
    line.report(38, "started", "B")
    line.tell(40, "plant.configured", **line.configured | {"lines": [{"id": "b"}]})
    for hour in (50, 60):
        line.wait(hour)
        assert line.spans()["B"] == (38, hour)


def test_a_second_report_of_an_unreleased_lot_is_proven_after_the_first_is_retracted(site):
    site.register("erp")
    line = xyz(site, "X")
    line.retract(2, line.report(1, "started", "Unknown"))
    line.report(3, "started", "Unknown")
    SiteLink(site).assert_verifies_and_replays(every=1)


def behind_a_silent_lot(site):
    """The changeover to B falls due at 34, and slides while A's end is not reported."""
    pairs = [{"from": "Y", "to": "Z", "hours": 20}]
    line = xyz(site, expects_reports=True, changeover={"pairs": pairs})
    line.report(24, "started", "A")
    for hour in (36, 38, 40):
        line.wait(hour)
    return line


def test_a_changeover_that_slid_behind_an_overdue_end_may_have_been_done(site):
    line = behind_a_silent_lot(site)
    line.tell(40, "lot.held", lot_id="B")
    line.report(40, "completed", "A", when=34)
    assert line.start("C") == 40 + 20


def test_a_changeover_that_slid_behind_a_true_overrun_was_not_done(site):
    line = behind_a_silent_lot(site)
    line.report(40, "completed", "A")
    line.tell(40, "lot.held", lot_id="B")
    assert line.start("C") == 40 + 8


def test_a_retraction_brings_back_no_changeover_that_no_schedule_showed(site):
    lines = [{"id": "a"}, {"id": "b"}]
    lots = lot("A", lines=["a"]), lot("B", 10, "Y", lines=["a"])
    line = Story(site, plant(strategy="fcfs", lines=lines), *lots)
    wrong = line.report(34, "completed", "A", resource="b")
    assert not [a for a in site.schedule.activities if a.kind == "CHANGEOVER"]
    line.retract(42, wrong)
    assert line.start("B") >= 42 + 8


def test_a_new_calendar_does_not_move_a_batch_that_a_stop_has_paused(site):
    line = Story(site, batch_line.PLANT | {"strategy": "edd"}, batch_line.lot("A", "plain", 7))
    began = line.start("A")
    line.stop(began + 1, began + 1, began + 3)
    shorter_day = {"calendar": {"from": "06:00", "to": "14:00"}}
    line.tell(began + 2, "plant.configured", **line.configured | shorter_day)
    assert line.start("A") == began


def test_a_clean_that_was_dropped_for_a_stop_is_not_taken_as_done_when_that_is_called_off(site):
    line = xyz(site, "X")
    line.retract(15, line.stop(10, 20, 22, breaks_clean=False))
    assert line.start("A") >= 15 + 24

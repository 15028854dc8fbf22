"""With A, B and C of 10 h each: clean 0-24, A 24-34, B 38-48, C 52-62."""

import pytest

from tests.support.lines import lot, plant, started, states, timeline
from tests.support.site import at
from worker.admin.repairs import retry
from worker.release.candidate import Outcome
from worker.snapshot.snapshot import book_of

WHY = {"reason": "QA decision"}
ABC = [("CLEAN", 0, 24), ("A", 24, 34), ("B", 38, 48), ("C", 52, 62)]


def abc(site, **fields):
    return started(site, lot("A"), lot("B"), lot("C"), **fields)


def report(site, kind, lot_id, hours):
    site.go_to(hours)
    data = {"at": at(hours)} | ({"lot_id": lot_id} if lot_id else {})
    return [found["rule"] for found in site.send(kind, data).get("deviations", ())]


def test_a_new_lot_joins_the_open_block_when_it_fits(site):
    started(site, lot("A", 80)).go_to(94)
    site.send("lot.released", lot("B", 30, "Y"))
    site.send("lot.released", lot("C", 10, "Y"))
    expected = [("CLEAN", 0, 24), ("A", 24, 104), ("B", 112, 142), ("CLEAN", 142, 166)]
    assert timeline(site.schedule) == [*expected, ("C", 166, 176)]
    assert states(site.schedule)["A"] == "unconfirmed"


def test_a_reported_clean_replaces_the_planned_one(site):
    started(site, lot("A")).go_to(0.01)
    site.send("clean.completed", {"at": at(-70), "last_type": "Y"})
    assert timeline(site.schedule) == [("CLEAN", -94, -70), ("A", 8.01, 18.01)]


def test_an_expired_clean_is_done_again(site):
    started(site, lot("A")).go_to(140)
    site.send("lot.released", lot("B"))
    assert timeline(site.schedule)[-2:] == [("CLEAN", 140, 164), ("B", 164, 174)]


def test_a_clean_waits_for_its_lot(site):
    started(site, lot("A", not_before=at(500)))
    assert timeline(site.schedule) == [("CLEAN", 476, 500), ("A", 500, 510)]


def test_a_schedule_starts_with_the_open_blocks_clean(site):
    started(site, lot("A", 100), lot("B", 100)).go_to(150)
    site.send("lot.released", lot("C"))
    assert timeline(site.schedule) == [("CLEAN", 124, 148), ("B", 148, 248), ("C", 252, 262)]
    changes = site.published()[-1]["data"]["changes"]
    assert (changes["added"], changes["removed"], changes["finished"]) == (["C"], [], ["A"])


def test_a_rush_lot_goes_behind_frozen_work(site):
    abc(site, strategy="auto").go_to(30)
    site.send("lot.released", lot("R", due=at(31), priority=9))
    assert timeline(site.schedule) == [*ABC[:3], ("R", 52, 62), ("C", 66, 76)]
    assert states(site.schedule)["B"] == "frozen"
    assert "B" in site.schedule.late[0].reason
    assert site.published()[-1]["data"]["changes"]["moved"] == ["C"]


@pytest.mark.parametrize("step", ["lot.held", "lot.cancelled"])
def test_a_frozen_lot_leaves_at_once_and_its_slot_is_reused(site, step):
    abc(site).go_to(33)
    site.send(step, {"lot_id": "B"}, **WHY)
    assert timeline(site.schedule) == [*ABC[:2], ("C", 38, 48)]
    assert site.published()[-1]["data"]["changes"]["removed"] == ["B"]


def test_a_slot_between_frozen_lots_is_reused(site):
    started(site, *(lot(name) for name in "ABCD"), freeze_hours=30).go_to(25)
    site.send("lot.held", {"lot_id": "B"}, **WHY)
    assert timeline(site.schedule) == [*ABC[:2], ("D", 38, 48), ("C", 52, 62)]


def test_the_changeover_before_a_frozen_lot_follows_its_new_neighbour(site):
    started(site, lot("A", lot_type="Y"), lot("B"), lot("C"), freeze_hours=60).go_to(25)
    site.send("lot.held", {"lot_id": "B"}, **WHY)
    assert timeline(site.schedule, changeovers=True)[2:] == [("CHANGEOVER", 48, 56), ("C", 56, 66)]


def test_downtime_moves_frozen_work_and_voids_the_clean(site):
    abc(site).go_to(33)
    site.send("downtime.reported", {"start": at(40), "end": at(45)})
    assert timeline(site.schedule) == [*ABC[:2], ("CLEAN", 45, 69), ("B", 69, 79), ("C", 83, 93)]


def test_a_longer_frozen_lot_keeps_its_start(site):
    abc(site, freeze_hours=40).go_to(25)
    site.send("lot.amended", {"lot_id": "B", "vials": 15_000}, **WHY)
    assert timeline(site.schedule) == [*ABC[:2], ("B", 38, 53), ("C", 57, 67)]


def test_actuals_as_planned_move_nothing_and_flag_nothing(site):
    abc(site)
    steps = [("clean.completed", None, 24), ("lot.started", "A", 24), ("lot.completed", "A", 34)]
    assert [report(site, *step) for step in steps] == [[], [], []]
    assert timeline(site.schedule) == ABC
    assert [states(site.schedule)[name] for name in ("CLEAN", "A", "C")] == ["completed"] * 2 + [
        None
    ]


def test_a_late_start_is_flagged_and_the_rest_follows(site):
    abc(site)
    assert report(site, "lot.started", "A", 26) == ["started-late"]
    assert timeline(site.schedule) == [ABC[0], ("A", 26, 36), ("B", 40, 50), ("C", 54, 64)]
    assert site.records("deviation.recorded")[0].lot_id == "A"
    assert [found.rule for found in site.schedule.deviations] == ["started-late"]


def test_a_line_far_behind_loses_no_lot_that_was_taken_as_made(site):
    abc(site)
    report(site, "lot.started", "A", 70)
    assert timeline(site.schedule) == [ABC[0], ("A", 70, 80), ("B", 84, 94), ("C", 98, 108)]


def test_a_late_finish_puts_the_next_lot_behind_a_new_clean(site):
    started(site, lot("A", 60), lot("B", 55))
    report(site, "lot.started", "A", 24)
    assert report(site, "lot.completed", "A", 87) == ["ran-long"]
    assert timeline(site.schedule)[1:] == [("A", 24, 87), ("CLEAN", 87, 111), ("B", 111, 166)]


def test_a_late_finish_is_heard_after_the_next_block_was_taken_as_begun(site):
    started(site, lot("A", 100), lot("B", 100))
    report(site, "lot.started", "A", 24)
    site.go_to(150)
    site.send("lot.released", lot("C"))
    assert report(site, "lot.completed", "A", 151) == ["ran-long", "window"]
    expected = [("CLEAN", 0, 24), ("A", 24, 151), ("CLEAN", 151, 175), ("B", 175, 275)]
    assert timeline(site.schedule)[:4] == expected


def test_a_broken_rule_is_a_deviation_and_blocks_nothing(site):
    abc(site)
    site.send("lot.held", {"lot_id": "C"}, **WHY)
    assert report(site, "lot.started", "C", 2) == ["released-only", "unplanned", "clean"]
    assert timeline(site.schedule) == [
        ("C", 2, 12),
        ("CLEAN", 12, 36),
        ("A", 36, 46),
        ("B", 50, 60),
    ]
    assert not site.records("schedule.blocked", "candidate.refused")


def test_a_long_clean_delays_the_block_and_its_window(site):
    abc(site)
    assert report(site, "clean.completed", None, 27) == []
    assert timeline(site.schedule)[:2] == [("CLEAN", 0, 27), ("A", 27, 37)]


def test_a_short_clean_is_a_deviation(site):
    started(site, lot("A", 100), lot("B", 100))
    report(site, "lot.completed", "A", 124)
    assert report(site, "clean.completed", None, 140) == ["clean"]


def test_lifting_a_hold_does_not_fill_a_lot_twice(site):
    abc(site).go_to(36)
    site.send("lot.held", {"lot_id": "A"}, **WHY)
    reply = site.send("hold.lifted", {"lot_id": "A"}, reason="Test")
    assert "taken as made" in reply["notes"][0]
    assert timeline(site.schedule) == ABC
    site.send("lot.amended", {"lot_id": "A", "not_before": at(40)}, reason="It was never filled")
    assert states(site.schedule)["A"] is None


def test_old_work_is_closed_and_never_planned_again(site):
    abc(site).go_to(200)
    site.send("lot.released", lot("D"))
    site.go_to(1000)
    site.send("lot.released", lot("E"))
    assert [record.lot_id for record in site.records("lot.closed")] == ["A", "B", "C"]
    assert [name for name, *_ in timeline(site.schedule)] == ["CLEAN", "D", "CLEAN", "E"]
    assert report(site, "lot.completed", "A", 1000)
    assert states(site.schedule)["A"] == "completed"


@pytest.mark.parametrize("strategy", ["auto", "smart-pack", "lpt-pack", "fcfs"])
def test_replanning_an_unchanged_book_publishes_nothing(site, strategy):
    lots = [lot(f"L{i}", 7 + 13 * i % 50, "XYZ"[i % 3], due=at(60 * i)) for i in range(12)]
    started(site, *lots, strategy=strategy)
    for hours in (0, 0.5, 23, 24, 30, 77, 150, 151, 400, 2000):
        site.go_to(hours)
        with site.database.write() as connection:
            retry(book_of(connection, site.plant), "operator", None)
        assert site.plan() is Outcome.UNCHANGED, hours


@pytest.mark.parametrize(("margin", "order"), [(1, "ACB"), (5, "ABC")])
def test_the_order_changes_only_for_the_margin(site, margin, order):
    started(site, lot("A"), lot("B", lot_type="Y"), lot("C"), freeze_hours=25)
    site.send("plant.configured", plant(freeze_hours=25, stability_margin=margin))
    site.search(5)
    assert "".join(name for name, *_ in timeline(site.schedule)[1:]) == order


def test_another_strategy_gives_its_own_order(site):
    started(site, lot("A", 5), lot("B", 20), lot("C", 10))
    site.send("plant.configured", plant(strategy="lpt-pack"))
    assert [name for name, *_ in timeline(site.schedule)[1:]] == ["B", "C", "A"]
    assert site.schedule.strategy == "lpt-pack"

"""The same stories on each model. Lot A is planned first, and B after it on the same resource."""

import pytest

from schemas.times import HOUR
from tests.support import lines
from tests.support.site import START
from tests.worker.plant_state.plants import MODELS
from tests.worker.plant_state.story import Story
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.flow_shop import paper as flow_shop
from tests.worker.rules.packing import paper as packing

LOTS = {
    "filling": [lines.lot("A"), lines.lot("B", lot_type="Y")],
    "batch-line": [batch_line.lot("A", "nut", deadline=batch_line.at(900)), batch_line.lot("B")],
    "packing": [packing.lot("A"), packing.lot("B")],
    "cycles": [cycles.lot("A", lot_type="B", deadline=cycles.when(900)), cycles.lot("B")],
    "flow-shop": [flow_shop.lot("A", 5), flow_shop.lot("B", 6)],
}
ONE_LINE = {"hours": {"A": {"L1": 4}, "B": {"L1": 3}}, "stock": {}, "horizon_hours": 900}
DEMANDS = [packing.demand("DA", "A", 1, 4), packing.demand("DB", "B", 1, 9)]


@pytest.fixture(params=MODELS)
def begin(request, site):
    def opened(**settings):
        model = request.param
        extra, listed = (ONE_LINE, {"demands": DEMANDS}) if model == "packing" else ({}, {})
        story = Story(site, MODELS[model].plant | extra | settings, *LOTS[model], **listed)
        work = [a for a in site.schedule.activities if a.lot_id == "A" and a.start < a.end]
        story.begins, story.ends = ((at - START) / HOUR for at in (work[0].start, work[-1].end))
        story.half, story.resource = MODELS[model].half, work[0].resource
        assert story.begins < story.start("B")
        return story

    return opened


def seconds_ahead(story, lot_id):
    work = (a for a in story.site.schedule.activities if a.lot_id == lot_id)
    return sum(a.end - a.start for a in work if a.state in (None, "frozen"))


@pytest.mark.parametrize("expects", [False, True])
def test_a_wrong_scan_is_taken_back(begin, expects):
    story = begin(expects_reports=expects)
    planned = story.spans()["A"]
    slip = story.report(story.begins, "started", "B")
    assert "errors" not in story.retract(story.begins + 0.1, slip)
    story.report(story.begins + 0.1, "started", "A", story.begins)
    assert (story.spans()["A"], story.waiting, story.deviations) == (planned, {}, set())
    assert "B" in story.ahead()


def test_a_late_retraction_brings_back_what_the_report_had_displaced(begin):
    story = begin()
    slip = story.report(story.begins, "started", "B")
    story.retract(story.begins + 1.5, slip)
    assert story.start("A") == story.begins
    assert "B" in story.ahead()


def test_a_wrong_completion_is_taken_back(begin):
    story = begin()
    planned = story.spans()["A"]
    story.report(story.begins, "started", "A")
    story.retract(story.begins + 1, story.report(story.begins + 1, "completed", "A"))
    assert story.spans()["A"] == planned


def test_an_aborted_lot_waits_and_its_rest_is_made(begin):
    story = begin()
    whole = seconds_ahead(story, "A")
    story.report(story.begins, "started", "A")
    story.report(story.begins + 1.5, "aborted", "A", **story.half)
    story.tell(story.begins + 2, "lot.amended", **LOTS[story.configured["model"]][1])
    assert (story.waiting["A"], "A" in story.spans()) == ("aborted", False)
    story.tell(story.begins + 2, "lot.requeued", lot_id="A")
    assert "A" not in story.waiting
    is_one_unit = story.configured["model"] in ("packing", "cycles")
    assert 0 < seconds_ahead(story, "A") < whole + is_one_unit * HOUR * 50
    assert "errors" in story.send(story.begins + 2, "lot.requeued", lot_id="A")


def test_retracting_an_abort_undoes_its_requeue(begin):
    story = begin()
    planned = story.spans()["A"]
    story.report(story.begins, "started", "A")
    abort = story.report(story.begins + 1, "aborted", "A")
    story.tell(story.begins + 1, "lot.requeued", lot_id="A")
    assert "is undone" in story.retract(story.begins + 1, abort)["notes"][0]
    assert story.spans()["A"] == planned


@pytest.mark.parametrize("reported", [True, False])
def test_a_hold_does_not_free_the_resource(begin, reported):
    story = begin(release_lifts_hold=False)
    if reported:
        story.report(story.begins, "started", "A")
    hour = story.begins + (5 if story.configured["model"] == "cycles" else 1.5)
    (busy,) = (
        a
        for a in story.site.schedule.activities
        if a.lot_id == "A" and a.start < START + hour * HOUR < a.end
    )
    story.tell(hour, "lot.held", lot_id="A")
    assert ("held", "A") in story.deviations and "A" not in story.ahead()
    others = (
        a for a in story.site.schedule.activities if a.lot_id == "B" and a.resource == busy.resource
    )
    assert min(a.start for a in others) >= busy.end
    story.tell(hour, "hold.lifted", lot_id="A")
    assert story.start("A") == story.begins


@pytest.mark.parametrize("how", ["reported", "presumed", "closed"])
def test_a_made_lot_is_made_again_only_if_it_is_requeued(begin, how):
    story = begin()
    if how == "reported":
        story.report(story.ends, "completed", "A")
    hour = story.ends + (900 if how == "closed" else 1)
    for event in ("lot.held", "hold.lifted"):
        story.tell(hour, event, lot_id="B")
        story.tell(hour, event, lot_id="A")
    assert "A" not in story.ahead() | story.waiting.keys()
    story.tell(hour, "lot.requeued", lot_id="A")
    story.wait(hour)
    assert "A" in story.ahead() | {left.id for left in story.site.schedule.unscheduled}


def test_a_cancelled_lot_is_back_once_it_is_requeued(begin):
    story = begin()
    story.tell(0, "lot.cancelled", lot_id="B")
    story.tell(0, "lot.held", lot_id="B")
    assert story.tell(0, "lot.requeued", lot_id="B")["notes"] == ["Lot B stays held."]
    assert "B" not in story.ahead()
    story.tell(0, "hold.lifted", lot_id="B")
    assert "B" in story.ahead()


def test_a_stop_takes_nothing_from_a_started_lot(begin):
    story = begin()
    story.report(story.begins, "started", "A")
    story.stop(story.begins + 1.5, story.begins + 1.5, story.begins + 2.5, breaks_clean=False)
    assert story.start("A") == story.begins
    first = [
        a
        for a in story.site.schedule.activities
        if a.lot_id == "A" and a.resource == story.resource
    ]
    assert first[-1].end >= START + (story.begins + 3) * HOUR
    assert not story.waiting


def test_lots_wait_while_their_resource_stands(begin):
    story = begin()
    story.stop(0, 0, resource=story.resource)
    story.tell(100, "lot.held", lot_id="B")
    story.tell(100, "hold.lifted", lot_id="B")
    assert (story.waiting["A"], story.waiting["B"], story.ahead()) == ("resource-down",) * 2 + (
        set(),
    )
    story.stop(100, 0, 101, resource=story.resource)
    assert story.ahead() == {"A", "B"} and story.start("A") >= 101


def test_time_alone_slides_an_overdue_lot_and_lengthens_an_overrun(begin):
    story = begin(expects_reports=True)
    story.wait(story.begins + 0.5)
    assert story.start("A") >= story.begins + 0.5
    story.report(story.begins + 0.6, "started", "A", story.begins)
    story.wait(story.ends + 0.5)
    ends = [a.end for a in story.site.schedule.activities if a.lot_id == "A" and a.start < a.end]
    assert max(ends) == START + (story.ends + 0.5) * HOUR
    assert ("overrun", "A") in story.deviations


def test_an_event_just_after_a_lots_planned_end_does_not_hide_its_overrun(begin):
    story = begin(expects_reports=True)
    story.report(story.begins, "started", "A")
    story.stop(story.ends + 0.02, 800, 801)
    story.site.send("lot.held", {"lot_id": "B"}, reason="Only to have it planned")
    story.wait(story.ends + 0.5)
    assert ("overrun", "A") in story.deviations


def test_a_lot_that_is_passed_over_is_unreported(begin):
    story = begin(expects_reports=True)
    story.report(story.start("B"), "started", "B")
    assert (story.waiting["A"], "A" in story.ahead()) == ("unreported", False)


@pytest.mark.parametrize(("model", "resource"), [("packing", "L1"), ("cycles", "M1")])
def test_another_resource_takes_the_lots_of_one_that_stands(site, model, resource):
    lot = (packing if model == "packing" else cycles).lot("A")
    listed = {"demands": [packing.demand("D", "A", 2, 9)]} if model == "packing" else {}
    story = Story(site, MODELS[model].plant, lot, **listed)
    story.stop(0, 0, resource=resource)
    assert not story.waiting
    assert {a.resource for a in site.schedule.activities if a.lot_id} == {resource[0] + "2"}

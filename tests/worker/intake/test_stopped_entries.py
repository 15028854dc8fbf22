"""A table with a status column, from the file to the book."""

import pytest

from tests.support.lines import error_of, filled, lot, started
from worker.admin.submission import events_for
from worker.cli.inputs import Source
from worker.cli.options import Reading


@pytest.fixture(params=["add", "replace"])
def submit(request, site, tmp_path):
    def send(flags=(), **statuses):
        rows = (f"{name},X,10000,{status}" for name, status in statuses.items())
        (file := tmp_path / "lots.csv").write_text("\n".join(["Lot,Type,Vials,Status", *rows]))
        book = Source(file, Reading(status=list(flags))).read()
        terms = {"mode": request.param, "keep_plant": True, "stopped": book.stopped}
        reply = site.take(*events_for(book.problem, {"source": "cli"}, **terms))[-1]
        assert "errors" not in reply
        site.plan()
        return " ".join(reply.get("notes", ()))

    return send


def planned(site):
    return filled(site.schedule.as_json())


def test_a_hold_word_holds_and_no_row_lifts_the_hold(site, submit):
    started(site, lot("A"), lot("B"), lot("C"))
    assert "Lot B is held" in submit(A="Open", B="Quarantine", c="Z3", flags=["Z3=hold"])
    held = site.records("lot.held")
    assert [record.lot_id for record in held] == ["B", "C"]
    assert held[0].reason == "The list gives the status 'Quarantine'."
    for status in ("Released", "Cancelled", "Quarantine", "Released"):
        submit(A="Open", B=status, C="Open")
        assert planned(site) == ["A"]
    assert len(site.records("lot.held", "lot.withdrawn")) == 2
    site.send("hold.lifted", {"lot_id": "B"}, reason="Passed", time=None)
    assert planned(site) == ["A", "B"]


def test_a_list_brings_back_what_it_withdrew_and_not_what_it_held(site, submit):
    started(site, lot("A"), lot("B"))
    submit(A="Open", B="Cancelled", C="Quarantine")
    assert planned(site) == ["A"]
    submit(A="Open", B="Open", C="Released")
    assert planned(site) == ["A", "B"]
    site.send("hold.lifted", {"lot_id": "C"}, reason="Result is in")
    assert planned(site) == ["A", "B", "C"]


@pytest.mark.parametrize("status", ["Cancelled", "Done"])
@pytest.mark.parametrize("reported", [True, False])
def test_no_row_withdraws_begun_work(site, submit, status, reported):
    started(site, lot("A"), lot("B")).go_to(25)
    if reported:
        site.send("lot.started", {"lot_id": "A", "at": "2027-01-05T06:00:00Z"})
    assert "Lot A has begun" in submit(A=status, B=status)
    assert planned(site) == ["A"]
    assert [record.lot_id for record in site.records("lot.held", "lot.withdrawn")] == ["B"]


def test_events_may_have_placeholders_and_whole_days(site):
    started(site, lot("A"), date_only="end")
    never = "9999-12-31T00:00:00Z"
    reply = site.send("lot.released", lot("B", due="2027-02-01", deadline=never))
    assert [len(reply["notes"]), site.records("lot.released")[-1].new["data"]] == [
        2,
        lot("B", due="2027-02-02T00:00:00Z", priority=1.0),
    ]
    assert "keeps the lot out" in error_of(site.send("lot.released", lot("C", not_before=never)))
    listed = [lot("A", not_before=never), lot("B", 11)]
    assert (
        site.send("lots.submitted", {"lots": listed})["errors"][-1]["field"] == "data.lots[1].vials"
    )
    site.send("lots.submitted", {"lots": listed[:1]})
    assert planned(site) == ["B"]


def test_a_lot_is_not_both_planned_and_stopped(site):
    both = {"lots": [lot("A")], "stopped": [{"id": "A", "hold": True, "cause": "a hold"}]}
    assert "data.stopped[0].id" in error_of(started(site).send("lots.submitted", both))

import base64

import pytest

from integration.streams.inbox import Arrival
from schemas import audit
from tests.integration.b2mml.messages import order, schedule
from worker.admin import repairs

XML = {"datacontenttype": "application/xml"}


@pytest.fixture
def line(site):
    site.take(site.event("plant.configured", {"id": "line-1", "model": "filling"}))
    return site


def lots(site):
    return [lot.lot_id for lot in site.snapshot().problem.lots]


def test_a_bare_message_is_a_submission_and_a_repeat_is_harmless(line):
    text = schedule(order(), order("A2"), verb="Sync", bodid="4711")
    wide = text.replace("\n", "\r\n").encode("utf-16")
    first, again = line.take(text, Arrival("1-0", len(wide), ((b"event", wide),)))
    assert (first["event_source"], first["event_id"], first["replans"]) == ("sap", "4711", True)
    assert again["repeat"] and lots(line) == ["A1", "A2"]
    (record,) = line.records(audit.LOTS_SUBMITTED)
    assert (record.plant, record.actor) == ("line-1", "sap")
    (other,) = line.take(text.replace("A2", "A3"))
    assert "other content" in other["errors"][0]["message"]


def test_a_schedule_that_keeps_its_id_is_told_apart_by_content(line):
    replies = line.take(schedule(order()), schedule(order("A2")), schedule(order()))
    assert [reply.get("repeat") for reply in replies] == [None, None, True]
    assert replies[0]["event_id"].startswith("W1/") and lots(line) == ["A1", "A2"]


def test_a_cloudevent_carries_text_or_base64(line):
    def encoded(lot):
        event = line.event("lots.submitted", None, id="b", **XML)
        return event | {"data_base64": base64.b64encode(schedule(order(lot)).encode()).decode()}

    plain = line.event("lots.submitted", schedule(order(on=None)), **XML)
    replies = line.take(plain, encoded("A2"), encoded("A3"))
    assert ["errors" in reply for reply in replies] == [False, False, True]
    assert lots(line) == ["A1", "A2"]


def test_a_conflict_with_the_book_rejects_all_and_names_the_element(line):
    _, reply = line.take(schedule(order()), schedule(order("A2"), order(amount="5")))
    assert "OperationsRequest[2]" in reply["errors"][0]["field"]
    assert reply["errors"][0]["field"].endswith("QuantityString") and lots(line) == ["A1"]
    assert line.records(audit.EVENT_REJECTED)[0].plant == "line-1"


def test_a_message_without_a_usable_plant_or_document_is_rejected(line):
    sent = {
        "names a plant": schedule(order(on=None)),
        "is not plant line-1": schedule(order(), order("A2", on="line-2")),
        "not well-formed": schedule(order())[:-9],
        "cannot carry XML": line.event("lot.released", schedule(order()), **XML),
        "and does not": line.event("lots.submitted", {"lots": []}, **XML),
        "not base64": line.event("lots.submitted", None, data_base64="<a/>", **XML),
        "Unknown plant": line.event("lots.submitted", schedule(order()), **XML) | {"subject": "x"},
    }
    for said, reply in zip(sent, line.take(*sent.values()), strict=True):
        assert said in reply["errors"][0]["message"]


def test_a_message_that_came_before_its_plant_can_be_resent(site):
    (early,) = site.take(schedule(order()))
    assert "'line-1' is no known plant" in early["errors"][0]["message"]
    site.take(site.event("plant.configured", {"id": "line-1", "model": "filling"}))
    site.take(repairs.rejected_again(site.database, early["audit"]["sequence"], "ops"))
    assert lots(site) == ["A1"]

import base64
import hashlib
import json
import random

import pytest

from integration.audit.verify import verify
from integration.streams.inbox import Arrival
from schemas import limits
from tests.support.lines import error_of, lot, plant, started, timeline
from tests.support.site import Site


def without(event, name):
    return {key: value for key, value in event.items() if key != name}


BAD = {
    "broken JSON": (lambda s: '{"id": "1", ', "Broken JSON"),
    "not an object": (lambda s: "[1]", "not a JSON object"),
    "deep nesting": (lambda s: "[" * 100_000, "nested more than"),
    "no id": (lambda s: without(s.event("lot.released", lot("B")), "id"), "id: The field is miss"),
    "no data": (lambda s: without(s.event("lot.released", {}), "data"), "data: The field is miss"),
    "old CloudEvents": (lambda s: s.event("lot.held", {}) | {"specversion": "0.3"}, "'1.0'"),
    "no vials": (lambda s: s.event("lot.released", without(lot("B"), "vials")), "data.vials"),
    "misspelt field": (lambda s: s.event("lot.released", lot("B", dew="x")), "'due'?"),
    "unknown type": (lambda s: s.event("lot.relased", lot("B")), "'lotline.lot.released.v1'?"),
    "unknown plant": (lambda s: s.event("lot.held", {}) | {"subject": "line1"}, "'line-1'?"),
    "unknown strategy": (
        lambda s: s.event("plant.configured", plant(strategy="smartpack")),
        "'smart-pack'?",
    ),
    "a module as strategy": (
        lambda s: s.event("plant.configured", plant(strategy="os:system")),
        "has no strategy",
    ),
    "unknown option": (
        lambda s: s.event("plant.configured", plant(strategy="smart-pack", options={"beam": 2})),
        "data.options.beam",
    ),
    "endless time limit": (
        lambda s: s.event("plant.configured", plant(time_limit_seconds=10**6)),
        "at most 3,600",
    ),
    "another plant's id": (lambda s: s.event("plant.configured", plant("p2")), "not the subject"),
    "oversized lot": (lambda s: s.event("lot.released", lot("B", 121)), "at most 120,000"),
    "other data": (lambda s: s.event("lot.released", lot("A", 11)), "vials 10000, not 11000"),
    "reused id": (lambda s: s.event("lot.released", lot("B"), id="line-1-2"), "other content"),
    "NUL": (lambda s: s.event("lot.released", lot("B\0"), actor="a\0b"), "NUL"),
    "half a character": (lambda s: s.event("lot.held", {}, reason="\ud800"), "reason"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_is_rejected_with_its_cause_and_kept(site, case):
    started(site, lot("A"))
    make, cause = BAD[case]
    event = make(site)
    text = event if isinstance(event, str) else json.dumps(event)

    bad, good = site.take(text, site.event("lot.released", lot("C")))
    site.plan()

    assert cause in error_of(bad)
    assert "errors" not in good
    (record,) = site.records("event.rejected")
    assert record.details["original"]["fields"] == [["event", text]]
    assert timeline(site.schedule) == [("CLEAN", 0, 24), ("A", 24, 34), ("C", 38, 48)]


def test_odd_text_is_stored_by_each_database(database):
    site = started(Site(database), lot("A"), lot("Ä'); --<b>%_\\"))
    site.take(*(make(site) for make, _ in BAD.values()))
    assert len(site.records("event.rejected")) == len(BAD)
    with database.read() as connection:
        assert verify(connection).fault is None


def test_bytes_that_are_no_text_are_kept_exactly(site):
    (reply,) = site.take(Arrival("1-0", 8, ((b"event", b"\xff\xfe{"),)))
    assert "not UTF-8" in error_of(reply)
    ((_, kept),) = site.records()[0].details["original"]["fields"]
    assert base64.b64decode(kept["base64"]) == b"\xff\xfe{"


def test_an_entry_without_the_event_field_is_told_how_to_send(site):
    (reply,) = site.take(Arrival("1-0", 6, ((b"data", b"{}"),)))
    assert "XADD lotline:inbox * event" in error_of(reply)


def test_a_true_repeat_is_answered_and_changes_nothing(site):
    started(site, lot("A"))
    release = site.event("lot.released", lot("B"))
    site.take(release, site.event("lot.held", {"lot_id": "B"}, reason="OOS"))
    site.plan()
    before = site.records()

    (reply,) = site.take(json.dumps(release | {"time": "2027-01-01T00:00:00Z"}, indent=2))

    assert reply["repeat"]
    assert "errors" not in reply
    assert site.plan() is None
    assert site.records() == before


def test_the_same_id_from_another_source_is_another_event(site):
    started(site)
    first = site.event("lot.released", lot("A"), id="7")
    replies = site.take(first, site.event("lot.released", lot("B"), id="7", source="lims"))
    assert [reply["replans"] for reply in replies] == [True, True]


def test_a_rejected_event_stays_rejected_when_it_is_repeated(site):
    early = site.event("lot.released", lot("A"))
    site.take(early)
    started(site)
    (reply,) = site.take(early)
    assert reply["repeat"]
    assert "Unknown plant" in error_of(reply)


def test_a_record_says_who_what_when_and_why(site):
    started(site, lot("A"))
    site.send(
        "lot.amended", {"lot_id": "A", "vials": 9000}, actor="qa.1", role="qa", reason="Yield"
    )
    (record,) = site.records("lot.amended")
    assert (record.actor, record.role, record.reason) == ("qa.1", "qa", "Yield")
    assert (record.old["data"]["vials"], record.new["data"]["vials"]) == (10000, 9000)
    assert record.at.endswith("Z")


def test_the_documented_canonical_form_gives_each_hash(site):
    started(site, lot("Ä\u20ac\U0001f600"))
    previous = "0" * 64
    for line in (record.as_line() for record in site.records()):
        record = json.loads(line)
        stated = record.pop("hash")
        text = json.dumps(record, sort_keys=True, separators=(",", ":"))
        assert (record["previous_hash"], stated) == (
            previous,
            hashlib.sha256(text.encode()).hexdigest(),
        )
        previous = stated
    assert previous == site.records("schedule.published")[-1].hash


def test_a_plant_takes_no_more_than_its_limit_of_open_lots(site, monkeypatch):
    monkeypatch.setattr(limits, "OPEN_LOTS", 2)
    started(site, lot("A"), lot("B"))
    assert "the limit is 2" in error_of(site.send("lot.released", lot("C")))
    site.send("lot.cancelled", {"lot_id": "A"}, reason="Not needed")
    assert "errors" not in site.send("lot.released", lot("C"))


def test_no_mangled_event_gets_past_a_reply(site):
    started(site, lot("A"))
    draw, when = random.Random(1), "2027-01-04T05:00:00Z"
    junk = [None, True, -1, 1e308, 10**30, "", " ", "x" * 3000, [], [[]], {}, {"a": 1}, when, "A"]
    good = {
        "plant.configured": plant(changeover={}, downtime=[], options={}, timezone="UTC"),
        "lot.released": lot("B", due=when, priority=1),
        "lots.submitted": {"lots": [lot("C")], "mode": "add"},
        "lot.amended": {"lot_id": "A", "vials": 5, "not_before": when},
        "lot.started": {"lot_id": "A", "at": when},
        "clean.completed": {"at": when, "last_type": "X"},
        "downtime.reported": {"start": when, "end": "2027-01-05T05:00:00Z", "resource": "line-1"},
    }
    for _ in range(600):
        kind = draw.choice(list(good))
        event = site.event(kind, dict(good[kind]), reason="test")
        target = draw.choice([event, event["data"], event["data"]])
        target[draw.choice(list(target))] = draw.choice(junk)
        (reply,) = site.take(event)
        assert all(error["message"] for error in reply.get("errors", ()))
    site.plan()
    assert not site.records("schedule.blocked", "strategy.failed", "candidate.refused")

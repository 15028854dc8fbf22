"""The stream code on fakeredis, which is quick enough for many cases.

What is promised about delivery is tested on real servers, in test_delivery.py.
"""

import json

import fakeredis
import pytest
from hypothesis import given
from hypothesis import strategies as st

from integration.streams import inbox, presence
from integration.streams.inbox import START, Inbox
from integration.streams.outbound import Follower, count_after, events_on, last_events
from integration.streams.trimming import trim
from schemas import limits
from schemas.events import INBOX
from tests.support.properties import examples


def new_client():
    return fakeredis.FakeRedis(server=fakeredis.FakeServer(), protocol=2)


def add(client, stream, *numbers):
    for number in numbers:
        client.xadd(stream, {"event": json.dumps({"n": number})}, id=f"{number}-0")


@pytest.fixture
def client():
    return new_client()


@examples(25)
@given(st.integers(0, 45))
def test_a_stream_is_read_whole_across_its_pages(count):
    add(client := new_client(), "s", *range(1, count + 1))
    assert [event["n"] for event in events_on(client, "s")] == list(range(1, count + 1))
    assert count_after(client, "s", "2-0") == ((count - 2, b"3-0") if count > 2 else (0, None))


def test_entries_of_other_programs_are_passed_over(client):
    add(client, "s", 1)
    for fields in ({"other": "{}"}, {"event": "{"}, {"event": "[]"}):
        client.xadd("s", fields)
    assert list(events_on(client, "s")) == list(last_events(client, "s", 4)) == [{"n": 1}]


def test_a_follower_gets_what_comes_after_it_once(client):
    add(client, "s", 1)
    follower = Follower(client, "s")
    add(client, "s", 2, 3)
    assert (follower.poll(0), follower.poll(0)) == ([{"n": 2}, {"n": 3}], [])


@examples(60)
@given(read=st.integers(0, 8), unacknowledged=st.sets(st.integers(1, 8)), before=st.integers(0, 10))
def test_trimming_takes_only_what_is_old_read_and_acknowledged(read, unacknowledged, before):
    add(client := new_client(), "s", *range(1, 9))
    client.xgroup_create("s", "mes", id="0")
    if read:
        client.xreadgroup("mes", "one", {"s": ">"}, count=read)
    for number in set(range(1, read + 1)) - unacknowledged:
        client.xack("s", "mes", f"{number}-0")
    trim(client, "s", before)
    first = max(1, min(before, read, *unacknowledged))
    assert [event["n"] for event in events_on(client, "s")] == list(range(first, 9))


def test_the_inbox_is_read_in_batches_of_bounded_size(client, monkeypatch):
    add(client, INBOX, *range(1, 8))
    at_position, following = Inbox(client).read_from("2-0", most=3)
    assert [entry.entry_id for entry in (at_position, *following)] == ["2-0", "3-0", "4-0", "5-0"]
    monkeypatch.setattr(inbox, "BATCH_BYTES", following[0].size + 1)
    assert len(Inbox(client).read(START)) == 2


def test_only_the_beginning_of_an_oversized_entry_is_fetched(client, monkeypatch):
    monkeypatch.setattr(limits, "MESSAGE_BYTES", 100)
    monkeypatch.setattr(inbox, "KEPT_OF_OVERSIZED", 10)
    client.xadd(INBOX, {"event": "x" * 200})
    (entry,) = Inbox(client).read(START)
    assert (entry.size, entry.fields) == (205, ((b"event", b"x" * 10),))


def test_the_group_mirrors_the_position_and_can_be_made_again(client):
    stream = Inbox(client)
    assert stream.acknowledged() is None
    for _ in range(2):
        stream.mark()
    add(client, INBOX, 1, 2)
    stream.acknowledge("1-0")
    assert stream.acknowledged() == "1-0"


def test_a_worker_is_present_until_it_falls_silent_or_leaves(client):
    for name in "ab":
        presence.announce(client, name, {})
    presence.announce(client, "silent", {"seen": 0})
    presence.withdraw(client, "b")
    assert [worker["name"] for worker in presence.present(client)] == ["a"]
    assert client.hkeys(presence.KEY) == [b"a"]

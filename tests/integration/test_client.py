import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from integration.client import Client, NoReplyError
from schemas import events
from schemas.errors import ServiceError
from schemas.outbound import ScheduleBlocked
from tests.support.lines import lot, started
from tests.support.servers import eventually
from worker.release import writer


@pytest.fixture
def redis(start_redis):
    return start_redis()


@pytest.fixture
def client(redis):
    with Client(redis.url) as made:
        yield made


@pytest.fixture
def news(site):
    """Versions 1 and 2, then a block."""
    started(site, lot("A")).send("lot.released", lot("B"))
    with site.database.write() as connection:
        writer.block(connection, site.plant, "No luck.", [])
    return site.published()


def put(redis, *sent, stream=events.SCHEDULES):
    for event in sent:
        redis.client.xadd(stream, {"event": json.dumps(event)})


def test_an_event_is_acknowledged_only_once_it_is_handled(redis, client, news):
    put(redis, news[0], {"type": "someone.elses"}, [], *news[1:])
    for event in client.follow("mes", "one"):
        if event.data.version == 2:
            break
    second, blocked = client.follow("mes", "one", idle=0)
    assert second.data.changes.added == ("B",)
    assert isinstance(blocked, ScheduleBlocked)
    assert redis.client.xpending(events.SCHEDULES, "mes")["pending"] == 0


def test_following_outlives_a_lost_stream_and_an_outage(redis, client, news):
    put(redis, news[0])
    following = client.follow("mes", "one", idle=30)
    assert next(following).id == news[0]["id"]
    redis.client.delete(events.SCHEDULES)
    put(redis, news[1])
    assert next(following).id == news[1]["id"]
    put(redis, news[2])
    redis.kill()
    with ThreadPoolExecutor() as pool:
        coming = pool.submit(next, following)
        redis.start()
        assert coming.result().id == news[2]["id"]


def test_an_outage_is_not_taken_for_no_news(redis, client):
    redis.kill()
    with pytest.raises(ServiceError, match="failed"):
        list(client.follow("mes", "one", idle=0))


def test_fields_of_a_later_release_are_kept(redis, client, news):
    news[0]["data"]["schedule"]["activities"][0]["kettle"] = 4
    news[0]["data"]["schedule"]["weather"] = "fair"
    put(redis, news[0])
    schedule = next(client.follow("mes", "one")).data.schedule
    assert (schedule.activities[0].kettle, schedule.weather) == (4, "fair")
    assert schedule.as_json() == news[0]["data"]["schedule"]


def test_levels_are_read_with_their_unknown_fields(redis, client, news):
    point = {"at": "2027-01-04T06:00:00Z", "value": 2, "shelf": "top"}
    news[0]["data"]["schedule"]["levels"] = [{"name": "stock", "points": [point]}]
    put(redis, news[0])
    (level,) = next(client.follow("mes", "one")).data.schedule.levels
    assert (level.points[0].value, level.points[0].shelf) == (2, "top")


def test_a_broken_schedule_is_not_skipped(redis, client, news):
    put(redis, news[0] | {"data": {}})
    with pytest.raises(ServiceError, match="breaks the contract"):
        next(client.follow("mes", "one"))
    assert redis.client.xpending(events.SCHEDULES, "mes")["pending"] == 1


def test_an_event_is_sent_again_until_its_own_reply_comes(redis, client, site):
    event = started(site).event("lot.released", lot("A"))
    (answer,) = site.take(event)
    with ThreadPoolExecutor() as pool:
        coming = pool.submit(client.send, event, resend_after=0.01)
        eventually(lambda: redis.client.xlen(events.INBOX) >= 2)
        entries = redis.client.xrange(events.INBOX)
        assert all(json.loads(fields[b"event"]) == event for _, fields in entries)

        def answered():
            for entry_id in ("1-1", entries[0][0].decode()):
                data = answer | {"entry_id": entry_id}
                put(redis, events.envelope(events.EVENT_ACCEPTED, "x", data), stream=events.REPLIES)
            return coming.done()

        eventually(answered)
    assert coming.result().data.entry_id == entries[0][0].decode()


def test_with_no_worker_the_sender_is_told_what_to_do(client):
    with pytest.raises(NoReplyError, match=r"no worker has answered.*same id"):
        client.submit(events.LOT_RELEASED, "line-1", lot("A"), source="erp", id="1", timeout=0)


def test_with_no_url_and_no_embedded_server_nothing_is_tried(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ServiceError, match="LOTLINE_REDIS_URL"):
        Client()

"""What is not as it was published never leaves Lotline, and holds up no other plant."""

import json
from contextlib import closing

import pytest
from sqlalchemy import delete, update
from structlog.testing import capture_logs

from integration.store import tables, versions
from integration.store.books import Book
from integration.store.database import migrate
from integration.store.versions import DamagedVersionError
from integration.streams.outbound import events_on
from schemas import events
from schemas.outbound import ScheduleBlocked
from tests.support import tampering
from tests.support.lines import lot
from tests.support.site import Site
from worker.admin import repairs
from worker.admin.submission import current_version
from worker.runtime.services import Services
from worker.runtime.settings import Settings
from worker.service.health import examine

STREAMS = (events.SCHEDULES, events.B2MML_SCHEDULES)
NAMED = "Version {} of plant line-1 is damaged"


@pytest.fixture
def services(database_url, start_redis, tmp_path):
    """line-1 has versions 1 to 3, and then line-2 has. All have been sent."""
    given = Settings(database_url=database_url, redis_url=start_redis().url, data_dir=tmp_path)
    with closing(Services(given, create=True)) as own:
        for name in ("line-1", "line-2"):
            site, plant = Site(own.database, name), {"id": name, "model": "filling"}
            site.take(site.event("plant.configured", plant | {"publish_b2mml": True}))
            for lot_id in "ABC":
                site.send("lot.released", lot(lot_id))
        own.relay.flush()
        tampering.switch_off_guards(own.database)
        yield own


def stored(database, number):
    with database.read() as connection:
        return versions.genuine(connection, "line-1", number)


def change(database, statement, version):
    with database.write() as connection:
        connection.execute(statement.where(tables.versions.c.sequence == version.sequence))


def edit_schedule(database, version, record):
    text = version.text.replace('"A"', '"FORGED"')
    change(database, update(tables.versions).values(schedule=text), version)


def remove_schedule(database, version, record):
    change(database, delete(tables.versions), version)


def edit_record(database, version, record):
    tampering.edit(database, record, new_value=record.new_value.replace("planner", "FORGED"))


def rehash_record(database, version, record):
    tampering.edit(database, record, rehash=True, reason="FORGED")


def remove_both(database, version, record):
    remove_schedule(database, version, record)
    tampering.remove(database, record)


def sent(services):
    services.relay.flush()
    return [list(events_on(services.redis, stream)) for stream in STREAMS]


def told(services):
    health = examine(services)
    return [
        [one for one in kind if "damaged" in one] for kind in (health.problems, health.warnings)
    ]


@pytest.mark.parametrize(
    "damage", [edit_schedule, remove_schedule, edit_record, rehash_record, remove_both]
)
def test_after_a_loss_of_redis_a_blocked_event_takes_its_place(services, damage):
    first = sent(services)
    damage(services.database, *stored(services.database, 2))
    services.redis.flushall()
    with capture_logs() as logged:
        again = sent(services)
    for before, after in zip(first, again, strict=True):
        genuine, blocked = before.pop(1), ScheduleBlocked.model_validate(after.pop(1))
        assert after == before
        assert (blocked.subject, blocked.data.damaged_version) == ("line-1", 2)
        assert NAMED.format(2) in blocked.data.reason and "audit verify" in blocked.data.reason
        assert blocked.id != genuine["id"]
    assert {(one["event"], one["version"]) for one in logged} == {("version.damaged", 2)}
    assert told(services) == [[], [blocked.data.reason]]


@pytest.mark.parametrize("damage", [edit_schedule, remove_schedule])
def test_republishing_withholds_it_and_goes_on(services, damage):
    first = sent(services)
    damage(services.database, *stored(services.database, 2))
    counts, damaged = repairs.republish(services, ["line-1", "line-2"], 1, "ops", None)
    assert (counts, [one.version for one in damaged]) == ({"line-1": 2, "line-2": 3}, [2])
    for before, after in zip(first, sent(services), strict=True):
        assert after.pop(7)["type"] == events.SCHEDULE_BLOCKED
        assert after[6:] == before[:1] + before[2:]
    assert NAMED.format(2) in told(services)[1][0]


def test_a_version_that_is_put_back_is_sent_and_no_longer_named(services):
    first, (version, record) = sent(services), stored(services.database, 3)
    edit_schedule(services.database, version, record)
    services.redis.flushall()
    assert "FORGED" not in json.dumps(sent(services))
    assert NAMED.format(3) in told(services)[0][0]
    change(services.database, update(tables.versions).values(schedule=version.text), version)
    repairs.republish(services, ["line-1"], None, "ops", None)
    assert [stream[-1] for stream in sent(services)] == [stream[2] for stream in first]
    assert told(services) == [[], []]


def test_an_edited_copy_in_the_outbox_is_written_anew(services):
    first, outbox = sent(services), tables.outbox
    with services.database.write() as connection:
        for stream, (event, *_) in zip(STREAMS, first, strict=True):
            own = update(outbox).where(outbox.c.stream == stream, outbox.c.number == 1)
            connection.execute(own.values(body=json.dumps(event).replace("VialE", "FORGED")))
    services.redis.flushall()
    assert sent(services) == first


@pytest.mark.parametrize("damage", [edit_schedule, remove_schedule])
def test_no_command_shows_it(services, damage, make_stack, tmp_path):
    damage(services.database, *stored(services.database, 3))
    with pytest.raises(DamagedVersionError):
        current_version(services.database, "line-1")
    given, new = services.settings, tmp_path / "new.csv"
    new.write_text("Lot ID,Type,Vials\nN,VialE,1000\n")
    stack = make_stack(database_url=given.database_url, redis_url=given.redis_url)
    for command in (
        ["show", "line-1", "--json"],
        ["show", "line-1", "--state"],
        ["what-if", new, "--to", "line-1"],
        ["republish", "line-1", "--from-version", 3],
        ["status"],
    ):
        ran = stack.run(*command)
        assert (ran.returncode, NAMED.format(3) in ran.stdout + ran.stderr) == (1, True), ran
        assert "FORGED" not in ran.stdout


def test_an_outbox_that_named_records_is_upgraded(services):
    first, (_, record) = sent(services), stored(services.database, 1)
    with services.database.write() as connection:
        own = update(tables.outbox).where(tables.outbox.c.event_id == record.hash)
        connection.execute(own.values(body=str(record.sequence)))
        for column in ("paused_at", "pause_seconds"):
            connection.exec_driver_sql(f"ALTER TABLE work DROP COLUMN {column}")
        connection.exec_driver_sql("DROP INDEX audit_of_held")
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '0007'")
        migrate(connection)
    services.redis.flushall()
    assert sent(services) == first


@pytest.mark.parametrize("damage", [edit_schedule, remove_schedule])
def test_no_new_version_takes_its_frozen_work_from_it(services, damage):
    site, (version, record) = Site(services.database), stored(services.database, 3)
    damage(site.database, version, record)
    site.send("lot.held", {"lot_id": "C"}, id="hold", reason="Out of specification")
    blocked = sent(services)[0][-1]["data"]
    assert (NAMED.format(3) in blocked["reason"], blocked["caused_by"][-1]["id"]) == (True, "hold")
    assert (site.version, site.plan()) == (3, None)

    remove_schedule(site.database, version, record)
    with site.database.write() as connection:
        versions.add(connection, version)
    assert "run `lotline retry line-1`" in told(services)[1][0]
    with site.database.write() as connection:
        repairs.retry(Book.load(connection, site.plant), "ops", None)
    site.plan()
    assert sent(services)[0][-1]["data"]["version"] == 4

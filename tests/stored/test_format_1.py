"""The databases that the first release wrote open whole, verify, replay and plan on."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from integration.audit.verify import verify
from integration.review.signatures import Signed
from integration.store import versions
from integration.store.database import Database
from schemas.times import HOUR
from tests.stored.record import STORIES
from tests.support.lines import lot
from tests.support.site import Site
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.flow_shop import paper as flow_shop
from tests.worker.rules.packing import paper as packing
from worker.admin.replay import replay

# For each plant: a new lot, the lot that is on hold, and one that was made and closed.
LOTS = {
    "filling": (lot("NEW"), "H", "OLD"),
    "batch-line": (batch_line.lot("NEW"), "H", "OLD"),
    "packing": (packing.lot("A-NEW"), "B2", "A0"),
    "cycles": (cycles.lot("A-NEW"), "B1", "A0"),
    "flow-shop": (flow_shop.lot("NEW", 29), "H", "OLD"),
}


@pytest.fixture
def stored(database_url):
    kind = database_url.partition(":")[0]
    script = gzip.decompress((Path(__file__).parent / f"format_1/{kind}.sql.gz").read_bytes())
    if kind == "sqlite":
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as link:
            link.executescript(script.decode())
    else:
        with psycopg.connect(database_url) as link:
            link.execute(script)
    with closing(Database(database_url)) as database:
        yield database


def reopened(database, model):
    site = Site(database, model)
    site.go_to(STORIES[model][-1][0] + 1)
    return site


def assert_sound(database):
    with database.read() as connection:
        report = verify(connection)
        assert report.fault is None
        replayed = 0
        for model in STORIES:
            for number in range(1, versions.get(connection, model).version + 1):
                version = versions.get(connection, model, number)
                assert not replay(versions.record_of(connection, version), version.text).faults
                replayed += 1
        assert replayed == report.versions
        assert [record.actor for record in Signed(connection).covering(1)] == ["qa.review"]


def test_it_verifies_replays_and_plans_on(stored):
    assert_sound(stored)
    for model, (new, held, made) in LOTS.items():
        site = reopened(stored, model)
        before = site.schedule
        assert "errors" not in site.send("lot.released", new, source="upgraded")
        after = site.schedule
        named = {a.lot_id for a in after.activities} | {left.id for left in after.unscheduled}
        assert new["lot_id"] in named
        assert not named & {held, made}
        recent = (a for a in before.activities if a.end > site.now - 12 * HOUR)
        reported = {a for a in recent if a.state in ("started", "completed")}
        assert reported <= set(after.activities)
    assert not site.records("schedule.blocked", "candidate.refused", "strategy.failed")
    assert_sound(stored)


@pytest.mark.parametrize("model", LOTS)
def test_its_holds_can_be_lifted_and_its_reports_retracted(stored, model):
    site, (new, held, _) = reopened(stored, model), LOTS[model]

    def send(kind, data):
        return site.send(kind, data, source="upgraded", reason="Test")

    twin = send("lot.released", new | {"lot_id": held.lower()})
    assert f"'{held}'" in twin["errors"][0]["message"]
    assert send("hold.lifted", {"lot_id": held})["replans"]
    states = site.snapshot().inputs.states
    assert states[held].status == "released"

    start = [record for record in site.records("lot.started") if record.plant == model][-1]
    named = {"event_source": "erp", "event_id": start.details["event"]["id"]}
    assert "errors" not in send("report.retracted", named)
    assert site.snapshot().inputs.states[start.lot_id].started_at is None
    assert not site.records("schedule.blocked", "candidate.refused", "strategy.failed")
    assert_sound(stored)

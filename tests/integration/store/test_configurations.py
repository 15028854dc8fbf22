"""A large configuration is stored once, and its versions still verify and replay."""

import pytest
from sqlalchemy import func, select

from integration.audit.verify import verify
from integration.store import configurations, tables, versions
from tests.support.lines import lot, started
from tests.support.site import Site, at
from worker.admin.replay import replay

TYPES = [f"T{number}" for number in range(211)]


def matrix(hours):
    return {"matrix": {"types": TYPES, "hours": [[hours] * len(TYPES)] * len(TYPES)}}


@pytest.fixture
def site(database):
    site = started(Site(database), lot("A", 1, "T1"), changeover=matrix(1))
    site.send("lot.released", lot("B", 1, "T2"))
    site.send("downtime.reported", {"start": at(100), "end": at(101)})
    site.send(
        "plant.configured", site.snapshot().problem.plant.as_json() | {"changeover": matrix(2)}
    )
    return site


def test_no_version_repeats_the_matrix(site):
    assert site.schedule.kpis["changeover_hours"] == 2
    assert all(len(record.details_value) < 5_000 for record in site.records("schedule.published"))
    with site.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.configurations)) == 2


def test_each_version_replays_with_the_configuration_of_its_time(site):
    configurations._recent.clear()  # as in another process
    with site.database.read() as connection:
        assert verify(connection).fault is None
        for number in range(1, site.version + 1):
            version = versions.get(connection, site.plant, number)
            assert replay(versions.record_of(connection, version), version.text).faults == []


@pytest.mark.parametrize(
    "tampering",
    ["UPDATE configurations SET body = replace(body, '1.0', '0.5')", "DELETE FROM configurations"],
)
def test_an_earlier_configuration_cannot_be_changed_unseen(site, tampering):
    with site.database.write() as connection:
        connection.exec_driver_sql(f"{tampering} WHERE hash NOT IN (SELECT config FROM plants)")
    with site.database.read() as connection:
        assert "configuration" in str(verify(connection).fault)

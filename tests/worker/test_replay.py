import pytest

from integration.store import versions
from schemas.jsontext import canonical
from tests.support.story import live_a_week
from worker.admin.replay import replay


def forged(record, change):
    details = record.details
    change(details)
    record = record._replace(details_value=canonical(details))
    return record._replace(hash=record.true_hash())


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda details: details["input"]["plant"].update(window_hours=60), "[window]"),
        (lambda details: details.update(strategy="lpt-pack"), "gives another schedule"),
    ],
)
def test_a_version_that_does_not_follow_from_its_input_fails(site, change, fault):
    with live_a_week(site).database.read() as connection:
        version = versions.get(connection, site.plant, 1)
        record = versions.record_of(connection, version)
    assert replay(record, version.text).faults == []
    assert fault in " ".join(replay(forged(record, change), version.text).faults)
    assert "was changed" in replay(record, version.text.replace("A7", "A9")).faults[0]

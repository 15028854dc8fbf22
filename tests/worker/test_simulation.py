import pytest

from integration.audit.verify import verify
from integration.store import versions
from tests.support.properties import for_seeds
from tests.support.simulated_line import SimulatedLine
from tests.support.site import scratch_site
from worker.admin.replay import replay


@pytest.mark.parametrize(
    ("strategy", "search", "reporting"),
    [("auto", 0.02, True), ("smart-pack", 0, True), ("fcfs", 0, True), ("auto", 0, False)],
)
@for_seeds(1)
def test_ninety_days_of_a_line(strategy, search, reporting, seed):
    """The line itself checks each version: no broken rule, no started or frozen lot moved."""
    with scratch_site() as site:
        line = SimulatedLine(site, seed, strategy, search, reporting)
        tally = line.run(days=90)

        assert all(tally.happenings[kind] for kind in ("release", "hold", "lift", "amend"))
        assert bool(tally.happenings["overrun"] and tally.happenings["breakdown"]) == reporting
        assert set(tally.filled.values()) == {1}
        explained = {left.id for left in site.schedule.unscheduled if "deadline" in left.reason}
        assert line.lots.keys() == tally.filled.keys() | line.cancelled | explained
        assert not site.records("schedule.blocked", "candidate.refused", "strategy.failed")
        with site.database.read() as connection:
            assert verify(connection).fault is None
            for number in range(1, site.version + 1, 5):
                version = versions.get(connection, site.plant, number)
                assert not replay(versions.record_of(connection, version), version.text).faults

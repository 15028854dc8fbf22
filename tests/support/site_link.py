"""Connects the simulated plant to a Lotline that runs in this process."""

from collections.abc import Iterator
from contextlib import contextmanager

from integration.audit.verify import verify
from integration.store import versions
from schemas.base import Json
from schemas.times import read_time
from tests.support.site import Site, scratch_site
from worker.admin.proofs.signatures import Proofs
from worker.admin.replay import replay


class SiteLink:
    def __init__(self, site: Site) -> None:
        self.site, self._read, self._is_planned = site, 0, True

    @classmethod
    @contextmanager
    def scratch(cls) -> Iterator["SiteLink"]:
        with scratch_site() as site:
            yield cls(site)

    def set_clock(self, time: str, replan: bool = True) -> None:
        self.site.now, self._is_planned = read_time(time), False
        if replan:
            self._plan()

    def send(self, kind: str, data: Json, **attributes: str) -> Json:
        reply = self.queue(kind, data, **attributes)
        self._plan()
        return reply

    def queue(self, kind: str, data: Json, **attributes: str) -> Json:
        self._is_planned = False
        return self.site.take(self.site.event(kind, data, **attributes))[0]

    def search(self, seconds: float) -> None:
        """A refusal is among the `failures`."""
        self._plan()
        self.site.search(seconds)

    def newly_published(self) -> list[Json]:
        self._plan()
        events = self.site.published(after=self._read)
        self._read += len(events)
        return events

    def failures(self) -> list[str]:
        records = self.site.records("candidate.refused", "strategy.failed", "schedule.blocked")
        return [f"{one.action} (record {one.sequence}): {one.reason}" for one in records]

    def misplaced_lots(self) -> list[str]:
        """By Lotline's own book: lots that are lost, or are planned though they must not be."""
        snapshot, schedule, found = self.site.snapshot(), self.site.schedule, []
        shown = {a.lot_id for a in schedule.activities} | {left.id for left in schedule.unscheduled}
        for lot_id, state in snapshot.inputs.states.items():
            is_due = state.status in ("released", "aborted") and state.was_released
            if is_due and not state.is_demand and lot_id not in shown | snapshot.state.finished:
                found.append(f"{lot_id} is in no schedule")
            own = [a for a in schedule.activities if a.lot_id == lot_id]
            ahead = [a for a in own if a.state in (None, "frozen")]
            is_barred = state.is_held or state.is_dropped or state.status == "aborted"
            is_made = state.completed_at is not None
            if any(is_barred or (is_made and a.end > max(a.start, self.site.now)) for a in ahead):
                found.append(f"{lot_id} is planned, though it is {state.status}")
            started = (a.start for a in own if a.kind == "FILL" and state.started_at is not None)
            if any(start != state.started_at for start in started):
                found.append(f"{lot_id} is not shown at its reported start")
        return found

    def assert_verifies_and_replays(self, every: int) -> None:
        with self.site.database.read() as connection:
            fault = verify(connection, inspect=Proofs()).fault
            assert fault is None, fault
            for number in range(1, self.site.version + 1, every):
                version = versions.get(connection, self.site.plant, number)
                faults = replay(versions.record_of(connection, version), version.text).faults
                assert not faults, (number, faults)

    def _plan(self) -> None:
        if not self._is_planned:
            self._is_planned = True
            self.site.plan()

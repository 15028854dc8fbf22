"""Connects the simulated plant to a Lotline that runs in this process."""

import tempfile

from schemas.base import Json
from schemas.times import read_time
from tests.support.scratch import scratch_database
from tests.support.site import Site


class SiteLink:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self.site = Site(scratch_database(self._folder.name))
        self._read = 0

    def set_clock(self, time: str) -> None:
        self.site.now = read_time(time)
        self.site.plan()

    def send(self, kind: str, data: Json, **attributes: str) -> Json:
        return self.site.send(kind, data, **attributes)

    def queue(self, kind: str, data: Json, **attributes: str) -> Json:
        return self.site.take(self.site.event(kind, data, **attributes))[0]

    def newly_published(self) -> list[Json]:
        self.site.plan()
        events = self.site.published(after=self._read)
        self._read += len(events)
        return events

    def failures(self) -> list[str]:
        records = self.site.records("candidate.refused", "strategy.failed")
        return [f"{record.action} (record {record.sequence})" for record in records]

    def close(self) -> None:
        self.site.database.close()
        self._folder.cleanup()

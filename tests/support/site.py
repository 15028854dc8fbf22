"""Intake, planning and the gate in one process, on a real database and an injected clock."""

import itertools
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from integration.store import outbox, tables, trail, versions, work
from integration.store.database import Database
from integration.streams.inbox import Arrival
from schemas import events
from schemas.audit import Record
from schemas.base import Json
from schemas.schedule import Schedule
from schemas.times import HOUR, iso, read_time
from strategies import registry
from strategies.base import Search
from tests.support.scratch import scratch_database
from worker.intake.transaction import IntakeTransaction
from worker.planning import fast
from worker.release.candidate import Candidate, Outcome
from worker.release.gate import Gate
from worker.snapshot.snapshot import Snapshot, book_of

START = read_time("2027-01-04T06:00:00Z")


def at(hours: float) -> str:
    return iso(START + round(hours * HOUR))


class Site:
    def __init__(self, database: Database, plant: str = "line-1") -> None:
        self.database, self.plant, self.now = database, plant, START
        self._ids = itertools.count(1)

    def clock(self) -> int:
        return self.now

    def go_to(self, hours: float) -> None:
        self.now = START + round(hours * HOUR)

    def event(self, kind: str, data: Any, **attributes: Any) -> Json:
        given = {"id": f"{self.plant}-{next(self._ids)}", "source": "erp", "actor": "planner"}
        return events.envelope(f"lotline.{kind}.v1", self.plant, data, **given | attributes)

    def take(self, *sent: Json | str | Arrival) -> list[Json]:
        """Take events in, in one transaction, and return their replies' data."""
        texts = (json.dumps(one) if isinstance(one, dict) else one for one in sent)
        with self.database.write() as connection:
            transaction = IntakeTransaction(connection, self.now)
            replies = [transaction.take(Arrival.of(t) if isinstance(t, str) else t) for t in texts]
            transaction.save()
        return [reply["data"] for reply in replies]

    def plan(self) -> Outcome | None:
        fast.request_overdue(self.database, self.clock)
        return fast.plan(self.database, self.clock, self.plant)

    def send(self, kind: str, data: Any, **attributes: Any) -> Json:
        """One event, and the fast queue's plan after it."""
        (reply,) = self.take(self.event(kind, data, **attributes))
        self.plan()
        return reply

    def snapshot(self) -> Snapshot:
        with self.database.read() as connection:
            return Snapshot.of(book_of(connection, self.plant), self.now)

    def offer(self, candidate: Candidate) -> Outcome:
        gate = Gate(candidate)
        with self.database.write() as connection:
            return gate.commit(connection, self.now)

    def search(self, seconds: float) -> Outcome:
        """The milp queue's work, without the cost of starting a process."""
        snapshot = self.snapshot()
        plant = snapshot.problem.plant
        strategy, options = registry.chosen(plant)
        draft = strategy.plan(snapshot.problem, options, Search(time.monotonic() + seconds))
        return self.offer(Candidate(snapshot, draft, plant.strategy, options.as_json(), slow=True))

    @property
    def version(self) -> int:
        with self.database.read() as connection:
            return book_of(connection, self.plant).version

    @property
    def schedule(self) -> Schedule:
        with self.database.read() as connection:
            version = versions.get(connection, self.plant)
            assert version is not None
            return versions.assessed(connection, version)

    def published(self, after: int = 0) -> list[Json]:
        with self.database.read() as connection:
            sent = outbox.after(connection, events.SCHEDULES, after, 10**6)
        return [json.loads(message.body) for message in sent]

    def records(self, *actions: str) -> list[Record]:
        with self.database.read() as connection:
            wanted = [tables.audit.c.action.in_(actions)] if actions else []
            return list(trail.records(connection, *wanted))

    def job(self, queue: str) -> work.Job | None:
        with self.database.read() as connection:
            return work.job(connection, self.plant, queue)


@contextmanager
def scratch_site() -> Iterator[Site]:
    """For each example of a property test, which cannot share a fixture."""
    with tempfile.TemporaryDirectory() as folder, closing(scratch_database(folder)) as database:
        yield Site(database)

"""Intake, planning and the gate in one process, on a real database and an injected clock."""

import itertools
import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from integration.signing.entries import fields_of
from integration.signing.keys import PrivateKey
from integration.store import outbox, senders, tables, trail, version_events, versions, work
from integration.store.database import Database
from integration.streams.inbox import Arrival
from schemas import events
from schemas.audit import Entry, Record
from schemas.base import Json
from schemas.schedule import Schedule
from schemas.senders import RIGHTS, Sender
from schemas.times import HOUR, iso, read_time
from schemas.validation import validate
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


def entry(text: str | bytes, key: PrivateKey | None = None, **more: bytes) -> Arrival:
    fields = tuple((name.encode(), value) for name, value in (fields_of(text, key) | more).items())
    return Arrival("0-0", sum(len(name) + len(value) for name, value in fields), fields)


class Site:
    def __init__(self, database: Database, plant: str = "line-1") -> None:
        self.database, self.plant, self.now = database, plant, START
        self._ids = itertools.count(1)
        self.keys: dict[str, PrivateKey] = {}
        self.signed_only = False

    def register(self, name: str, *may: str, plants: Sequence[str] = ()) -> PrivateKey:
        """From now on the events of that source are signed. Without `may`, it may send all."""
        key = PrivateKey()
        given = {"name": name, "keys": [key.public.entry], "may": may or RIGHTS, "plants": plants}
        with self.database.write() as connection:
            senders.add(connection, validate(Sender, given), Entry("", actor="admin"))
        self.keys[name] = key
        return key

    def clock(self) -> int:
        return self.now

    def go_to(self, hours: float) -> None:
        self.now = START + round(hours * HOUR)

    def event(self, kind: str, data: Any, **attributes: Any) -> Json:
        given = {
            "id": f"{self.plant}-{next(self._ids)}",
            "source": "erp",
            "actor": "planner",
            "time": None,
        }
        return events.envelope(f"lotline.{kind}.v1", self.plant, data, **given | attributes)

    def take(self, *sent: Json | str | Arrival) -> list[Json]:
        """Take events in, in one transaction, and return their replies' data."""
        texts = (self._entry(one) if isinstance(one, dict) else one for one in sent)
        with self.database.write() as connection:
            transaction = IntakeTransaction(connection, self.now, signed_only=self.signed_only)
            replies = [transaction.take(Arrival.of(t) if isinstance(t, str) else t) for t in texts]
            transaction.save()
        return [reply["data"] for reply in replies]

    def _entry(self, event: Json) -> Arrival:
        return entry(json.dumps(event), self.keys.get(str(event.get("source"))))

    def plan(self) -> Outcome | None:
        fast.request_overdue(self.database, self.clock)
        return fast.plan(self.database, self.clock, self.plant)

    def send(self, kind: str, data: Any, **attributes: Any) -> Json:
        """One event, and the fast queue's plan after it."""
        (reply,) = self.take(self.event(kind, data, **attributes))
        self.plan()
        return reply

    def accept(self, kind: str, data: Json) -> Json:
        """One event that must not be rejected, with no plan after it."""
        (reply,) = self.take(self.event(kind, data, reason="Routine"))
        assert "errors" not in reply, reply
        return reply

    def retract_a_stop(self) -> None:
        self.now += 1
        stop = self.accept("downtime.reported", {"start": iso(self.now), "end": iso(self.now + 60)})
        self.accept("report.retracted", {name: stop[name] for name in ("event_source", "event_id")})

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

    def published(self, after: int = 0, stream: str = events.SCHEDULES) -> list[Json]:
        with self.database.read() as connection:
            kept = outbox.after(connection, stream, after, 10**6)
            return [json.loads(version_events.to_send(connection, stream, m).body) for m in kept]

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

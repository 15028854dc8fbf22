"""Which plants await planning on which queue, and who is at it.

A claim only saves double work and counts attempts. The gate's checks keep publishing right.
"""

import time
import uuid
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, case, insert, select, update

from integration.store.encoding import storable
from integration.store.tables import work

FAST, MILP = "fast", "milp"
QUEUES = (FAST, MILP)
LEASE_SECONDS = 5.0


@dataclass(frozen=True)
class Claim:
    """`wanted` is the request that is being served; `attempt` counts from 1 since one ended."""

    plant: str
    queue: str
    token: str
    wanted: int
    attempt: int


@dataclass(frozen=True)
class Job:
    plant: str
    queue: str
    wanted: int
    done: int
    waiting_since: float
    attempts: int
    claim: str | None
    lease_until: float
    failure: str | None

    @property
    def pending(self) -> bool:
        return self.wanted > self.done

    @property
    def running(self) -> bool:
        return self.claim is not None and self.lease_until > time.time()


def request(connection: Connection, plant: str, queue: str) -> None:
    now = time.time()
    since = case((work.c.wanted > work.c.done, work.c.waiting_since), else_=now)
    ask = update(work).where(_of(plant, queue))
    if queue == MILP:  # a search of another book has not had its turn
        ask = ask.values(attempts=case((work.c.claim.is_(None), 0), else_=work.c.attempts))
    if not connection.execute(ask.values(wanted=work.c.wanted + 1, waiting_since=since)).rowcount:
        first = {"wanted": 1, "done": 0, "waiting_since": now, "attempts": 0, "lease_until": 0}
        connection.execute(insert(work), {"plant": plant, "queue": queue, **first})


def job(connection: Connection, plant: str, queue: str) -> Job | None:
    row = connection.execute(select(work).where(_of(plant, queue))).first()
    return Job(*row) if row else None


def jobs(connection: Connection) -> list[Job]:
    return [Job(*row) for row in connection.execute(select(work))]


def unserved(connection: Connection) -> list[Job]:
    """Work that waits with nobody at it, the longest waiting first."""
    query = select(work).where(work.c.wanted > work.c.done, work.c.lease_until <= time.time())
    return [Job(*row) for row in connection.execute(query.order_by(work.c.waiting_since))]


def claim(connection: Connection, plant: str, queue: str) -> Claim | None:
    """Take the work if it is free. The attempt is counted first, so that a crash counts too."""
    found = job(connection, plant, queue)
    if found is None or not found.pending or found.running:
        return None
    taken = Claim(plant, queue, uuid.uuid4().hex, found.wanted, found.attempts + 1)
    values = {"claim": taken.token, "attempts": taken.attempt, "lease_until": _lease()}
    connection.execute(update(work).where(_of(plant, queue)), values)
    return taken


def renew(connection: Connection, held: Claim) -> bool:
    return _change(connection, held, lease_until=_lease())


def finish(connection: Connection, held: Claim, failure: str | None = None) -> None:
    failure = storable(connection, failure)
    values = {"done": held.wanted, "waiting_since": time.time(), "failure": failure}
    _change(connection, held, claim=None, lease_until=0, attempts=0, **values)


def give_back(connection: Connection, held: Claim, *, counted: bool = False) -> None:
    """Leave the work waiting. An attempt that was cut short by no fault is not `counted`."""
    _change(connection, held, claim=None, lease_until=0, attempts=held.attempt - (not counted))


def give_way(connection: Connection, held: Claim) -> None:
    """Go to the back of the queue, as work that has had a turn."""
    turn = {"attempts": max(1, held.attempt - 1), "waiting_since": time.time()}
    _change(connection, held, claim=None, lease_until=0, **turn)


def awaits_first_turn(connection: Connection, queue: str, seconds: float) -> bool:
    """Whether some plant's work has waited that long, and has not been begun."""
    since = time.time() - seconds
    waiting = (job for job in unserved(connection) if job.queue == queue)
    return any(job.attempts == 0 and job.waiting_since <= since for job in waiting)


def _change(connection: Connection, held: Claim, **values: Any) -> bool:
    mine = update(work).where(_of(held.plant, held.queue), work.c.claim == held.token)
    return bool(connection.execute(mine, values).rowcount)


def _of(plant: str, queue: str) -> ColumnElement[bool]:
    return and_(work.c.plant == plant, work.c.queue == queue)


def _lease() -> float:
    return time.time() + LEASE_SECONDS

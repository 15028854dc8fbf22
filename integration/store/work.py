"""Which plants await planning on which queue, and who is at it.

A claim only saves double work and counts attempts. The gate's checks keep publishing right.
"""

import time
import uuid
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, and_, bindparam, case, insert, select, update

from integration.store.encoding import storable
from integration.store.tables import work

FAST, MILP = "fast", "milp"
QUEUES = (FAST, MILP)
LEASE_SECONDS = 5.0

# Every event runs these, and building a statement costs more than running it.
_OWN = and_(work.c.plant == bindparam("of_plant"), work.c.queue == bindparam("of_queue"))
_JOB, _CHANGE = select(work).where(_OWN), update(work).where(_OWN)
_CHANGE_IF_HELD = _CHANGE.where(work.c.claim == bindparam("token"))
_PENDING = work.c.wanted > work.c.done
_UNSERVED = (
    select(work)
    .where(_PENDING, work.c.lease_until <= bindparam("now"))
    .order_by(work.c.waiting_since)
)
_REQUEST = _CHANGE.values(
    wanted=work.c.wanted + 1,
    waiting_since=case((_PENDING, work.c.waiting_since), else_=bindparam("now")),
)
# A search of another book has not had its turn.
_REQUEST_SEARCH = _REQUEST.values(attempts=case((work.c.claim.is_(None), 0), else_=work.c.attempts))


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
    now, ask = time.time(), _REQUEST_SEARCH if queue == MILP else _REQUEST
    if not connection.execute(ask, _of(plant, queue) | {"now": now}).rowcount:
        first = {"wanted": 1, "done": 0, "waiting_since": now, "attempts": 0, "lease_until": 0}
        connection.execute(insert(work), {"plant": plant, "queue": queue, **first})


def job(connection: Connection, plant: str, queue: str) -> Job | None:
    row = connection.execute(_JOB, _of(plant, queue)).first()
    return Job(*row) if row else None


def jobs(connection: Connection) -> list[Job]:
    return [Job(*row) for row in connection.execute(select(work))]


def unserved(connection: Connection) -> list[Job]:
    """Work that waits with nobody at it, the longest waiting first."""
    return [Job(*row) for row in connection.execute(_UNSERVED, {"now": time.time()})]


def claim(connection: Connection, plant: str, queue: str) -> Claim | None:
    """Take the work if it is free. The attempt is counted first, so that a crash counts too."""
    found = job(connection, plant, queue)
    if found is None or not found.pending or found.running:
        return None
    taken = Claim(plant, queue, uuid.uuid4().hex, found.wanted, found.attempts + 1)
    values = {"claim": taken.token, "attempts": taken.attempt, "lease_until": _lease()}
    connection.execute(_CHANGE, _of(plant, queue) | values)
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
    mine = _of(held.plant, held.queue) | {"token": held.token}
    return bool(connection.execute(_CHANGE_IF_HELD, mine | values).rowcount)


def _of(plant: str, queue: str) -> dict[str, Any]:
    return {"of_plant": plant, "of_queue": queue}


def _lease() -> float:
    return time.time() + LEASE_SECONDS

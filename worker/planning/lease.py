"""Holding a claim on a plant's work for as long as this process is at it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from integration.store import work
from integration.store.database import Database
from schemas.errors import ServiceError


@dataclass(frozen=True)
class Lease:
    claim: work.Claim
    lost: threading.Event = field(default_factory=threading.Event)


@contextmanager
def leased(database: Database, plant: str, queue: str) -> Iterator[Lease | None]:
    """Claim the plant's work on a queue. Gives None if there is none, or another worker has it."""
    claim = _claim(database, plant, queue)
    if claim is None:
        yield None
        return
    lease, over = Lease(claim), threading.Event()

    def keep_renewing() -> None:
        while not over.wait(work.LEASE_SECONDS / 4):
            with suppress(ServiceError), database.write() as connection:
                if not work.renew(connection, claim):
                    lease.lost.set()

    threading.Thread(target=keep_renewing, daemon=True).start()
    try:
        yield lease
    except ServiceError:
        with suppress(ServiceError), database.write() as connection:
            work.give_back(connection, claim)
        raise
    finally:
        over.set()


def _claim(database: Database, plant: str, queue: str) -> work.Claim | None:
    with database.read() as connection:  # most wake-ups are needless, and need no lock
        job = work.job(connection, plant, queue)
    if job is None or not job.pending or job.running:
        return None
    with database.write() as connection:
        return work.claim(connection, plant, queue)

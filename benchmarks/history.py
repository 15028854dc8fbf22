"""A long past for a plant, made through intake and the gate like any other."""

from benchmarks.site import Site
from integration.store import outbox, trail
from integration.store.database import Database
from schemas import events

_LOTS_A_ROUND = 50


def add_history(database: Database, plant: str, records: int, now: int) -> None:
    """Rounds of lots that are released, planned, held, and then cancelled."""
    site = Site(database, plant)
    site.now = now
    site.send("plant.configured", {"id": plant, "model": "filling", "strategy": "fcfs"})
    number = 0
    while _length(database) < records:
        number += 1
        ids = [f"P{number}-{index}" for index in range(_LOTS_A_ROUND)]
        who = {"actor": f"planner.{number % 7}", "reason": f"Campaign {number} is rescheduled"}
        lots = ({"lot_id": lot_id, "lot_type": "A", "vials": 500_000} for lot_id in ids)
        site.take(*(site.event("lot.released", lot) for lot in lots))
        site.plan()
        site.take(*(site.event("lot.held", {"lot_id": i}, **who) for i in ids[:10]))
        site.take(*(site.event("lot.cancelled", {"lot_id": i}, **who) for i in ids))
    site.plan()
    with database.write() as connection:  # as the passing of time would have
        for stream in (events.REPLIES, events.SCHEDULES):
            outbox.prune(connection, stream, sent=2**62, before=float("inf"))


def _length(database: Database) -> int:
    with database.read() as connection:
        return trail.head(connection).sequence

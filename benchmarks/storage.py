"""The storage that a year of a busy line takes: python -m benchmarks.storage

The line fills a lot every five hours and has 100 waiting. Each lot is released, started and
completed, each clean is reported, and every one of those events is planned on its own.
"""

import argparse
import json
import tempfile
from pathlib import Path
from random import Random

import structlog

from benchmarks.site import START, Site
from integration.store import outbox
from integration.store.database import Database
from schemas import events
from schemas.base import Json
from schemas.times import DAY, iso

OPEN_LOTS = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    days = parser.parse_args().days
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "lotline.db")
        site = Site(Database(f"sqlite:///{file}", create=True))
        lots, sent_bytes = _live(site, days)
        records, versions = len(site.records()), site.version
        site.database.close()
        size = file.stat().st_size
    print(f"{days} days: {lots:,} lots, {versions:,} versions, {records:,} audit records")
    print(f"SQLite: {size / 1e6:,.0f} MB, {size / sent_bytes:.2f} × the schedules that were sent")
    print(f"Redis: {sent_bytes / days * 7 / 1e6:,.1f} MB of schedules in a week's retention")


def _live(site: Site, days: int) -> tuple[int, int]:
    draw, released, seen, sent_bytes = Random(1), 0, 0, 0

    def lot() -> Json:
        nonlocal released
        released += 1
        vials = draw.randrange(30_000, 100_000)
        return {"lot_id": f"L{released:06}", "lot_type": draw.choice("ABCD"), "vials": vials}

    changeover = {"same_hours": 0.5, "different_hours": 2}
    site.send("plant.configured", {"id": site.plant, "model": "filling", "changeover": changeover})
    site.send("lots.submitted", {"lots": [lot() for _ in range(OPEN_LOTS)]})
    while site.now < START + days * DAY:
        ahead = (a for a in site.schedule.activities if a.kind != "CHANGEOVER")
        work = next(a for a in ahead if a.end > site.now)
        if work.lot_id:
            site.now = work.start
            site.send("lot.started", {"lot_id": work.lot_id, "at": iso(site.now)})
            site.now = work.end
            site.send("lot.completed", {"lot_id": work.lot_id, "at": iso(site.now)})
            site.send("lot.released", lot())
        else:
            site.now = work.end
            site.send("clean.completed", {"at": iso(site.now)})
        for event in site.published(after=seen):
            seen, sent_bytes = seen + 1, sent_bytes + len(json.dumps(event, separators=(",", ":")))
        with site.database.write() as connection:
            for stream in (events.REPLIES, events.SCHEDULES):
                outbox.prune(connection, stream, sent=2**62, before=float("inf"))
    return released, sent_bytes


if __name__ == "__main__":
    main()

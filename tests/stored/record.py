"""Writes the stored databases of format 1: python -m tests.stored.record FOLDER

Run it once, at the commit that is released, and keep what it writes unchanged from then on.
"""

import gzip
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from integration.review.signatures import Subject, sign
from integration.store import trail
from integration.store.database import Database
from tests.support.lines import lot, plant
from tests.support.servers import PostgresServer
from tests.support.site import Site, at
from tests.support.story import add_account
from tests.worker.rules.batch_line import paper as batch_line
from tests.worker.rules.cycles import paper as cycles
from tests.worker.rules.flow_shop import paper as flow_shop
from tests.worker.rules.packing import paper as packing

LATER = 21 * 24  # the first lots are closed by then


def actual(hours, kind, lot_id):
    return hours, f"lot.{kind}", {"lot_id": lot_id, "at": at(hours)}


def held(hours, lot_id):
    return hours, "lot.held", {"lot_id": lot_id}


def listed(hours, *lots, **more):
    return hours, "lots.submitted", {"lots": list(lots), **more}


def stop(hours, start, end, **fields):
    return hours, "downtime.reported", {"start": at(start), "end": at(end), **fields}


STORIES = {
    "filling": [
        (0, "plant.configured", plant(strategy="fcfs")),
        listed(0, lot("OLD"), lot("OLD-HELD")),
        held(60, "OLD-HELD"),
        listed(130, lot("P")),
        listed(LATER, lot("A"), lot("B", lot_type="Y"), lot("C"), lot("H"), lot("GONE")),
        held(LATER + 1, "H"),
        (LATER + 1, "lot.cancelled", {"lot_id": "GONE"}),
        (LATER + 24, "clean.completed", {"at": at(LATER + 24)}),
        actual(LATER + 24, "started", "A"),
        actual(LATER + 35, "completed", "A"),
        stop(LATER + 36, LATER + 200, LATER + 204, reason="Filter test"),
        actual(LATER + 43, "started", "B"),
    ],
    "batch-line": [
        (0, "plant.configured", batch_line.PLANT | {"strategy": "edd"}),
        listed(0, batch_line.lot("OLD")),
        listed(LATER, *(batch_line.lot(n, t) for n, t in (("A", "nut"), ("H", "milk")))),
        actual(LATER + 2, "started", "A"),
        actual(LATER + 4, "completed", "A"),
        listed(LATER + 4, batch_line.lot("C")),
        held(LATER + 27, "H"),
    ],
    "packing": [
        (0, "plant.configured", packing.PLANT),
        listed(0, *map(packing.lot, ("A0", "A9")), demands=[packing.demand("D0", "A", 3, 9)]),
        listed(40, packing.lot("A8"), demands=[packing.demand("D8", "A", 1, 50)]),
        listed(
            LATER + 20,
            *map(packing.lot, ("A1", "B1", "B2")),
            demands=[packing.demand(f"D{t}", t, 1, LATER + 60) for t in "AB"],
        ),
        actual(LATER + 20, "started", "A1"),
        actual(LATER + 24, "completed", "A1"),
        held(LATER + 25, "B2"),
    ],
    "cycles": [
        (0, "plant.configured", cycles.PLANT | {"strategy": "dispatch"}),
        listed(0, cycles.lot("A0", 10)),
        listed(LATER, cycles.lot("B1"), cycles.lot("A1"), cycles.lot("A2")),
        actual(LATER + 2, "started", "A1"),
        held(LATER + 30, "B1"),
    ],
    "flow-shop": [
        (0, "plant.configured", flow_shop.PLANT | {"strategy": "ddga"}),
        listed(0, flow_shop.lot("OLD")),
        listed(LATER, *(flow_shop.lot(n, due) for n, due in (("A", 26), ("H", 26), ("C", 29)))),
        actual(LATER + 2, "started", "A"),
        held(LATER + 9, "H"),
        actual(LATER + 28, "completed", "A"),
    ],
}


def live(url):
    with closing(Database(url, create=True)) as database:
        for model, story in STORIES.items():
            site = Site(database, model)
            for hours, kind, data in story:
                site.go_to(hours)
                data = data | {"id": model} if kind == "plant.configured" else data
                reply = site.send(kind, data, reason="Recorded for the upgrade test")
                assert "errors" not in reply, reply
        account = add_account(database, "qa.review")
        with database.write() as connection:
            last = trail.get(connection, trail.head(connection).sequence)
            sign(connection, account, Subject(1, last, is_version=False), "Reviewed", "")


def main(folder, live=live):
    with tempfile.TemporaryDirectory() as scratch:
        live(f"sqlite:///{scratch}/lotline.db")
        with closing(sqlite3.connect(f"{scratch}/lotline.db")) as link:
            dumps = {"sqlite": "\n".join(link.iterdump())}
    with closing(PostgresServer()) as server:
        live(url := server.new_database())
        dump = [server.programs / "pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
        lines = subprocess.run(dump, check=True, capture_output=True, text=True).stdout.splitlines()
        dumps["postgresql"] = "\n".join(line for line in lines if not line.startswith("\\"))
    for name, text in dumps.items():
        (folder / f"{name}.sql.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Gives a plant that was stored in format 1 or 2 today's defaults, from now on.

Its lots are left as they are, and get their statements when an event next names them.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict

from sqlalchemy import select

from integration.store import trail
from integration.store.books import Book
from integration.store.tables import audit as table
from integration.store.trail import Chain
from schemas import audit
from schemas.audit import Entry, Record, report_in
from schemas.base import Json
from schemas.book import FORMAT, Expectation, FormerConfiguration, ReportKind
from schemas.models import stored_plant
from schemas.schedule import Deviation
from schemas.times import read_time
from schemas.upgrade import upgraded_configuration, with_former_least_clean

_KINDS: dict[str, ReportKind] = {
    audit.LOT_STARTED: "started",
    audit.LOT_COMPLETED: "completed",
    audit.CLEAN_COMPLETED: "cleaned",
}
_REPORTS_READ = 2_000  # the latest of each kind
_REASON = "The defaults of this release hold from now on. What has happened stays as it is."


def upgrade(book: Book, chain: Chain, now: int) -> None:
    stored = json.loads(book.configuration.text)
    book.configure(stored_plant(with_former_least_clean(stored)))
    former = FormerConfiguration(now, book.configuration.key)
    book.configure(stored_plant(upgraded := upgraded_configuration(stored)))
    expectations = sorted({Expectation(*sent, now) for sent in _reports_sent(book)})
    changes = {"former_configurations": (former,), "expectations": tuple(expectations)}
    book.reports = book.reports.model_copy(update=changes | {"format": FORMAT})
    old, new = (None, None) if upgraded == stored else (stored, upgraded)
    plant_id, details = book.plant.id, {"plant_sha256": book.digest}
    chain.add(
        Entry(audit.PLANT_UPGRADED, plant_id, reason=_REASON, old=old, new=new, details=details)
    )
    for fault in book.plant.faults():
        fact = f"This configuration would now be refused, and plans on: {fault.message}"
        found = Deviation("configuration", f"{fact} {fault.remedy}")
        chain.add(Entry(audit.DEVIATION_FOUND, plant_id, new=asdict(found)))
    book.revision += 1


def _reports_sent(book: Book) -> Iterator[tuple[str, ReportKind]]:
    """By the floor's own systems, and not taken back."""
    retracted = {r.details["corrects"]["sequence"] for r in _latest(book, audit.REPORT_RETRACTED)}
    ran_on = {activity.lot_id: activity.resource for activity in book.published_work()}
    for action, kind in _KINDS.items():
        for record in _latest(book, action):
            report = report_in(record)
            if "account" in record.details or record.sequence in retracted:
                continue
            if kind == "cleaned" and _is_opening_state(book, record, report):
                continue
            named = report.get("resource") or (record.lot_id and ran_on.get(record.lot_id))
            yield from ((name, kind) for name in ([named] if named else book.plant.resources))


def _is_opening_state(book: Book, record: Record, report: Json) -> bool:
    """Whether the clean had ended when the plant got its first lot."""
    first = (table.c.action == audit.LOT_RELEASED, table.c.plant == book.plant.id)
    sequence = book.connection.scalar(
        select(table.c.sequence).where(*first).order_by(table.c.sequence).limit(1)
    )
    if report.get("last_type") or sequence is None or sequence > record.sequence:
        return True
    release = trail.get(book.connection, sequence)
    known_at = release and release.new.get("known_at")
    return bool(known_at) and read_time(report["at"]) <= read_time(str(known_at))


def _latest(book: Book, action: str) -> list[Record]:
    query = select(table).where(table.c.action == action, table.c.plant == book.plant.id)
    rows = book.connection.execute(query.order_by(table.c.sequence.desc()).limit(_REPORTS_READ))
    return [Record._make(row) for row in rows]

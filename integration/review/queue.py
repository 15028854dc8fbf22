"""Review by exception: a range's exceptions, each with its context and what put it right."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from integration.audit import search
from integration.review.signatures import Subject
from integration.store import trail
from integration.store.tables import audit as table
from integration.store.tables import versions as version_table
from schemas import audit, events
from schemas.audit import Record

ITEMS_A_PAGE = 50
_CORRECTING = (
    *(audit.REPORT_RETRACTED, audit.LOT_REQUEUED, audit.HOLD_LIFTED),
    *(audit.LOT_RELEASED, audit.LOT_UNPINNED, audit.LOT_CANCELLED, audit.LOT_COMPLETED),
)
# What settles an exception without naming it, if it is the same lot's.
_SETTLED_BY = {
    audit.LOT_PINNED: (audit.LOT_UNPINNED,),
    audit.LOT_HELD: (audit.HOLD_LIFTED, audit.LOT_CANCELLED),
    audit.LOT_WITHDRAWN: (audit.LOT_RELEASED,),
    audit.LOT_ABORTED: (audit.LOT_REQUEUED, audit.LOT_CANCELLED, audit.LOT_COMPLETED),
    audit.LOT_UNREPORTED: (audit.LOT_REQUEUED, audit.LOT_CANCELLED, audit.LOT_COMPLETED),
}
# Those that leave something open until somebody acts.
_WANT_CORRECTION = (audit.EVENT_REJECTED, audit.LOT_HELD, audit.LOT_ABORTED, audit.LOT_UNREPORTED)


class Item(NamedTuple):
    """`version` is the next that was published, and `correction` the record that settled it."""

    record: Record
    version: int | None
    correction: Record | None

    @property
    def is_open(self) -> bool:
        return self.correction is None and self.record.action in _WANT_CORRECTION

    @property
    def event_type(self) -> str:
        return events.short_name(self.record.details.get("event", {}).get("type", ""))


def counts(connection: Connection, subject: Subject) -> dict[str, int]:
    """The range's records by action."""
    query = select(func.count()).where(*subject.conditions(connection))
    # One query for each action keeps to the index, however long the range is.
    query = query.where(table.c.action == bindparam("action"))
    actions = (*audit.EXCEPTIONS, *audit.VERSIONS)
    return {one: n for one in actions if (n := connection.scalar(query, {"action": one}))}


def last_before(connection: Connection, until: int) -> int:
    """The trail's last record before that time, or 0."""
    query = select(table.c.sequence).where(*search.Filter(until=until).conditions)
    return connection.scalar(query.order_by(table.c.at.desc()).limit(1)) or 0


def items(connection: Connection, subject: Subject, skip: int) -> Iterator[Item]:
    query = select(table.c.sequence).where(*subject.conditions(connection))
    query = query.where(table.c.action.in_(audit.EXCEPTIONS)).order_by(table.c.sequence)
    sequences = list(connection.scalars(query.offset(skip).limit(ITEMS_A_PAGE)))
    if not (records := search.listed(connection, sequences)):
        return
    columns = version_table.c
    later = select(columns.sequence, columns.version).where(columns.plant == subject.of)
    published = connection.execute(later.where(columns.sequence > sequences[0])).all()
    published = sorted(published, key=lambda row: row.sequence)
    candidates = _possible_corrections(connection, subject.of or "", records)
    for record in records:
        place = bisect_right(published, record.sequence, key=lambda row: row.sequence)
        following = (other for other in candidates if other.sequence > record.sequence)
        yield Item(
            record,
            published[place].version if place < len(published) else None,
            next((other for other in following if _settles(other, record)), None),
        )


def _possible_corrections(
    connection: Connection, plant: str, records: Sequence[Record]
) -> list[Record]:
    lots, after = {r.lot_id for r in records if r.lot_id}, table.c.sequence > records[0].sequence
    rejected = [Item(r, None, None).event_type for r in records if r.action == audit.EVENT_REJECTED]
    actions = table.c.action.in_({*_CORRECTING, *rejected})
    # A query for each lot and each action: given several, SQLite reads the plant's whole trail.
    found: list[Record] = []
    for lot in lots:
        of_lot = (table.c.lot_id == lot, table.c.plant == plant)
        found += trail.records(connection, *of_lot, after, actions)
    without_lot = (table.c.plant == plant, after, table.c.lot_id.is_(None))
    found += trail.records(connection, *without_lot, table.c.action == audit.REPORT_RETRACTED)
    is_resent = table.c.details_value.contains("resentby")
    for action in set(rejected) - {audit.REPORT_RETRACTED}:
        found += trail.records(connection, *without_lot, table.c.action == action, is_resent)
    return sorted(found)


def _settles(later: Record, record: Record) -> bool:
    if later.lot_id != record.lot_id:
        return False
    event, details = record.details.get("event", {}), later.details
    if record.action == audit.EVENT_REJECTED:
        again = details.get("event", {})
        is_resent = again.get("id", "").startswith(f"{event.get('id')}/resent-")
        return is_resent or bool(record.lot_id and again.get("type") == event.get("type"))
    corrects = details.get("corrects", {})
    # A deviation goes with the report that caused it.
    is_its_event = "id" in corrects and all(corrects[n] == event.get(n) for n in ("source", "id"))
    is_retraction = later.action == audit.REPORT_RETRACTED
    return (
        corrects.get("sequence") == record.sequence
        or (is_retraction and is_its_event)
        or later.action in _SETTLED_BY.get(record.action, ())
    )

"""Gaps in the inbox that nobody has acknowledged. The audit trail is their only store."""

from dataclasses import replace

from sqlalchemy import Connection, false, func, select

from integration.store import trail
from integration.store.tables import audit as table
from schemas import audit
from schemas.audit import Entry, Record

_LAST_ACKNOWLEDGED = select(func.max(table.c.sequence)).where(
    table.c.action == audit.GAPS_ACKNOWLEDGED
)


def unacknowledged(connection: Connection) -> list[Record]:
    """A reviewer's signature for a gap's record acknowledges it too, if it has a comment."""
    since = table.c.sequence > (connection.scalar(_LAST_ACKNOWLEDGED) or 0)
    gaps = list(trail.records(connection, table.c.action == audit.INBOX_GAP, since))
    later = table.c.sequence > gaps[0].sequence if gaps else false()
    commented = table.c.action == audit.REVIEW_SIGNED, table.c.reason.is_not(None)
    signatures = trail.records(connection, *commented, table.c.plant.is_(None), later)
    while gaps and (signature := next(signatures, None)):
        span = range(signature.new["first"], signature.new["last"] + 1)
        gaps = [gap for gap in gaps if gap.sequence not in span]
    return gaps


def acknowledge(connection: Connection, by: Entry) -> list[Record]:
    """All that are open, which it returns. `by` gives the record's actor, role and reason."""
    if gaps := unacknowledged(connection):
        named = {"records": [gap.sequence for gap in gaps]}
        trail.append(connection, replace(by, action=audit.GAPS_ACKNOWLEDGED, new=named))
    return gaps

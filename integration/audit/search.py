"""Finding audit records by who, what, when, why, plant and lot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, literal, select

from integration.audit import any_case
from integration.store.tables import audit
from schemas.audit import EXCEPTIONS, Record
from schemas.times import iso

SORTS = {
    "when": audit.c.sequence,
    "who": audit.c.actor,
    "what": audit.c.action,
    "why": audit.c.reason,
    "plant": audit.c.plant,
    "lot": audit.c.lot_id,
}


@dataclass(frozen=True)
class Filter:
    """`lot` matches in any case, as does any part of `actor` and `reason`.

    Times run from `since` up to `until`.
    """

    plant: str | None = None
    lot: str | None = None
    actor: str | None = None
    actions: Sequence[str] = ()
    reason: str | None = None
    since: int | None = None
    until: int | None = None
    exceptions: bool = False
    first: int = 0
    last: int = 0

    @property
    def conditions(self) -> list[ColumnElement[Any]]:
        found: list[ColumnElement[Any]] = []
        found += [audit.c.plant == self.plant] if self.plant else []
        found += [any_case.equals(audit.c.lot_id, self.lot)] if self.lot else []
        for column, part in ((audit.c.actor, self.actor), (audit.c.reason, self.reason)):
            found += [any_case.contains(column, part)] if part else []
        for actions in (self.actions, EXCEPTIONS if self.exceptions else ()):
            found += [audit.c.action.in_(actions)] if actions else []
        if self.since is not None:
            found.append(audit.c.at >= _stamp(self.since))
        if self.until is not None:
            found.append(audit.c.at < _stamp(self.until))
        found += [audit.c.sequence >= self.first] if self.first else []
        return found + ([audit.c.sequence <= self.last] if self.last else [])


def count(connection: Connection, wanted: Filter) -> int:
    return connection.scalar(select(func.count()).select_from(audit).where(*wanted.conditions)) or 0


def page(
    connection: Connection, wanted: Filter, sort: str, descending: bool, skip: int, most: int
) -> list[Record]:
    keys = dict.fromkeys((SORTS[sort], audit.c.sequence))
    order = [key.desc() if descending else key for key in keys]
    query = select(audit.c.sequence).where(*wanted.conditions).order_by(*order)
    return listed(connection, list(connection.scalars(query.offset(skip).limit(most))))


def listed(connection: Connection, sequences: Sequence[int]) -> list[Record]:
    """The records in the given order. Of a schedule's, the long input is left unread."""
    heavy = audit.c.action.like("schedule.%") | audit.c.action.like("candidate.%")
    details = case((heavy, literal("{}")), else_=audit.c.details_value)
    query = select(*list(audit.c)[:-1], details).where(audit.c.sequence.in_(sequences))
    found = {row[0]: Record._make(row) for row in connection.execute(query)}
    return [found[sequence] for sequence in sequences if sequence in found]


def _stamp(instant: int) -> str:
    return iso(instant)[:-1] + ".000000Z"

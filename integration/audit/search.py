"""Finding audit records by who, what, when, why, plant and lot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    Connection,
    Select,
    and_,
    case,
    func,
    literal,
    or_,
    select,
    true,
    union_all,
)

from integration.audit import any_case
from integration.store.bulk import in_batches
from integration.store.tables import WAS_HELD, audit, lots
from schemas.audit import (
    DOWNTIME_REPORTED,
    EVENT_UNCHANGED,
    EXCEPTIONS,
    LOT_CHANGES,
    MARK_OF_A_HOLD_EVENT,
    MARKS_OF_A_HOLD,
    Record,
)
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
        found += _of_lot(self.lot) if self.lot else []
        found += [any_case.contains(audit.c.actor, self.actor)] if self.actor else []
        found += [_for_reason(self.reason)] if self.reason else []
        found += [audit.c.action.in_(self.actions)] if self.actions else []
        found += [audit.c.sequence.in_(exceptions())] if self.exceptions else []
        if self.since is not None:
            found.append(audit.c.at >= _stamp(self.since))
        if self.until is not None:
            found.append(audit.c.at < _stamp(self.until))
        found += [audit.c.sequence >= self.first] if self.first else []
        return found + ([audit.c.sequence <= self.last] if self.last else [])


def _of_lot(name: str) -> list[ColumnElement[Any]]:
    """Where a plant has a lot of that very id, not its other lots that differ in case."""
    booked = select(lots.c.lot_id).where(lots.c.plant == audit.c.plant).correlate(audit)
    exact, own = (booked.where(lots.c.lot_id == one).exists() for one in (name, audit.c.lot_id))
    return [any_case.equals(audit.c.lot_id, name), or_(audit.c.lot_id == name, ~exact, ~own)]


def _for_reason(part: str) -> ColumnElement[bool]:
    in_data = any_case.member_contains(audit.c.new_value, "reason", part)
    of_a_stop = and_(audit.c.action == DOWNTIME_REPORTED, in_data)
    return or_(any_case.contains(audit.c.reason, part), of_a_stop)


def exceptions(*within: ColumnElement[Any]) -> CompoundSelect[Any]:
    """The sequences of the records that are `Record.is_exception`."""
    by_action = select(audit.c.sequence.label("sequence"))
    by_action = by_action.where(audit.c.action.in_(EXCEPTIONS), *within)
    return union_all(
        by_action.correlate(None), repeated_holds(*within), other_ends_of_holds(*within)
    )


def repeated_holds(*within: ColumnElement[Any]) -> Select[Any]:
    """Those that are `Record.repeats_hold`."""
    is_hold = audit.c.details_value.contains(MARK_OF_A_HOLD_EVENT, autoescape=True)
    query = select(audit.c.sequence.label("sequence")).correlate(None)
    return query.where(audit.c.action == EVENT_UNCHANGED, *within, is_hold)


def other_ends_of_holds(*within: ColumnElement[Any]) -> Select[Any]:
    """Those that are exceptions for that alone."""
    remains = or_(*(audit.c.new_value.contains(one, autoescape=True) for one in MARKS_OF_A_HOLD))
    is_other = audit.c.action.in_([one for one in LOT_CHANGES if one not in EXCEPTIONS])
    query = select(audit.c.sequence.label("sequence")).correlate(None)
    return query.where(is_other, WAS_HELD, ~remains, *within)


def unindexed(*conditions: ColumnElement[Any]) -> ColumnElement[bool]:
    """Keeps SQLite from beginning with these, which would read a plant's whole trail."""
    return case((and_(true(), *conditions), 1), else_=0) == 1


def count(connection: Connection, wanted: Filter, most: int | None = None) -> int:
    found = select(audit.c.sequence).where(*wanted.conditions).limit(most).subquery()
    return connection.scalar(select(func.count()).select_from(found)) or 0


def page(
    connection: Connection, wanted: Filter, sort: str, descending: bool, skip: int, most: int
) -> list[Record]:
    keys = dict.fromkeys((SORTS[sort], audit.c.sequence))
    order = [key.desc() if descending else key for key in keys]
    query = select(audit.c.sequence).where(*wanted.conditions).order_by(*order)
    return records_at(connection, list(connection.scalars(query.offset(skip).limit(most))))


def records_at(connection: Connection, sequences: Sequence[int]) -> list[Record]:
    """The records in the given order. Of a schedule's, the long input is left unread."""
    heavy = audit.c.action.like("schedule.%") | audit.c.action.like("candidate.%")
    details = case((heavy, literal("{}")), else_=audit.c.details_value)
    query = select(*list(audit.c)[:-1], details)
    found = {
        row[0]: Record._make(row)
        for batch in in_batches(sequences)
        for row in connection.execute(query.where(audit.c.sequence.in_(batch)))
    }
    return [found[sequence] for sequence in sequences if sequence in found]


def _stamp(instant: int) -> str:
    return iso(instant)[:-1] + ".000000Z"

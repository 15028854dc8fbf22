"""The earlier events that a correction names, read from the trail and from this transaction."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, or_, select

from integration.store import trail
from integration.store.arrivals import Outcome
from integration.store.tables import audit as table
from schemas import audit
from schemas.audit import Record, report_in
from schemas.base import Json
from schemas.events import event_key, short_name
from schemas.jsontext import canonical
from schemas.senders import Register

_PAST_THE_END = 2**62


class History(NamedTuple):
    """The reports of one thing at one time, and by a report's sequence that of its retraction."""

    reports: list[Record]
    retractions: dict[int, int]


class Recorded:
    """`unsaved` are the transaction's own records, and `outcome` finds an event by its key."""

    def __init__(
        self,
        connection: Connection,
        unsaved: Sequence[Record],
        outcome: Callable[[str], Outcome | None],
        register: Register | None = None,
    ) -> None:
        self._connection, self._unsaved, self._outcome = connection, unsaved, outcome
        self._register = register or Register()

    def is_registered(self, source: str) -> bool:
        """Now, so that a sender's acts from before its registration are its own too."""
        return self._register.resembled_by(source) is not None

    def is_by_sender(self, record: Record | None) -> bool:
        """Whether its event was a registered sender's, or is one that this sender may now send."""
        details = record.details if record else {}
        sender = self._register.resembled_by(details.get("event", {}).get("source", ""))
        if record is None or sender is None:
            return False
        return "proven_by" in details or action_of(record) in sender.may

    def last(self, plant: str, action: str) -> Record | None:
        unsaved = (r for r in reversed(self._unsaved) if (r.plant, r.action) == (plant, action))
        return next(unsaved, None) or trail.last(self._connection, [action], plant)

    def last_count(self, plant: str, lot_type: str) -> Record | None:
        found = self._back(plant, audit.STOCK_COUNTED, canonical(lot_type))
        return next((record for record in found if record.new["lot_type"] == lot_type), None)

    def history(
        self, plant: str, action: str, report: Json, is_same: Callable[[Json], bool], at: int = 0
    ) -> History:
        """That of a clean or stop, since the report that had entered it as of the record `at`."""
        time = _time_of(report)
        entries = self._back(plant, action, time, at or _PAST_THE_END)
        entries = (r for r in entries if _enters(r) and _time_of(report_in(r)) == time)
        first = next((record.sequence for record in entries if is_same(report_in(record))), 0)
        actions = (action, audit.EVENT_UNCHANGED, audit.REPORT_RETRACTED)
        own = (*_naming(plant, actions, time), table.c.sequence >= first)
        unsaved = (r for r in self._unsaved if r.plant == plant and not r.lot_id)
        found = (*trail.records(self._connection, *own), *unsaved)
        reports, retractions = _history([r for r in found if r.action in actions], action, time)
        return History([r for r in reports if is_same(report_in(r))], retractions)

    def lot_history(self, record: Record) -> History:
        """That of a lot's report."""
        action = action_of(record)
        actions = (action, audit.EVENT_UNCHANGED, audit.REPORT_RETRACTED)
        found = self.of_lot(record.plant or "", record.lot_id or "", actions)
        return _history(found, action, _time_of(report_in(record)))

    def of_event(self, source: str, event_id: str) -> Record | None:
        """The event's first record."""
        outcome = self._outcome(event_key(source, event_id))
        if outcome is None:
            return None
        unsaved = (record for record in self._unsaved if record.sequence == outcome.sequence)
        return next(unsaved, None) or trail.get(self._connection, outcome.sequence)

    def of_lot(self, plant: str, lot_id: str, actions: Sequence[str]) -> list[Record]:
        own = (table.c.lot_id == lot_id, table.c.plant == plant)
        found = (*trail.records(self._connection, *own), *self._unsaved)
        return [r for r in found if (r.plant, r.lot_id) == (plant, lot_id) and r.action in actions]

    def revisions(self, records: Iterable[Record]) -> list[int]:
        """Those of the book that the records' events made."""
        events = (record.details["event"] for record in records)
        found = (self._outcome(event_key(e["source"], e["id"])) for e in events)
        return [outcome.revision or 0 if outcome else 0 for outcome in found]

    def _back(
        self, plant: str, action: str, text: str, last: int = _PAST_THE_END
    ) -> Iterator[Record]:
        """Those of the plant itself that may hold the text, newest first, and one at a time."""
        for record in reversed(self._unsaved):
            if (record.plant, record.action) == (plant, action) and record.sequence <= last:
                yield record
        query = select(table).where(*_naming(plant, (action,), text))
        query = query.order_by(table.c.sequence.desc()).limit(1)
        while row := self._connection.execute(query.where(table.c.sequence <= last)).first():
            yield Record._make(row)
            last = row.sequence - 1


def _naming(plant: str, actions: Sequence[str], text: str) -> list[ColumnElement[bool]]:
    values = (table.c.details_value, table.c.new_value)
    naming = or_(*(value.contains(text, autoescape=True) for value in values))
    return [table.c.action.in_(actions), table.c.plant == plant, table.c.lot_id.is_(None), naming]


def _enters(record: Record) -> bool:
    """Whether the book had no report like it. Formats 1 and 2 do not tell."""
    return record.old is None and "counts_from" in record.details


def _history(records: Sequence[Record], action: str, time: str) -> History:
    alike = [r for r in records if action_of(r) == action and _time_of(report_in(r)) == time]
    retractions = (record for record in records if record.action == audit.REPORT_RETRACTED)
    by_report = {r.details["corrects"]["sequence"]: r.sequence for r in retractions}
    return History(alike if time else [], by_report)


def action_of(record: Record) -> str:
    """The action of its event's type, even if the event had no effect."""
    return short_name(record.details.get("event", {}).get("type", ""))


def reference(record: Record) -> Json:
    """How a correction names the record that it corrects."""
    event = record.details.get("event", {})
    named = {name: event[name] for name in ("source", "id") if name in event}
    action = action_of(record) if record.action == audit.EVENT_UNCHANGED else record.action
    return {"sequence": record.sequence, "action": action, **named}


def _time_of(report: Json) -> str:
    return str(report.get("at") or report.get("start") or "")

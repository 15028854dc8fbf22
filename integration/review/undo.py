"""The event that reverses what a record says, where one can."""

from typing import NamedTuple

from integration.store.books import Book
from schemas import audit
from schemas.audit import REPORTS, Record, report_in
from schemas.base import Json
from schemas.errors import InputError, refuse
from schemas.pins import PIN

_OPPOSITES = {
    audit.LOT_RELEASED: audit.LOT_CANCELLED,
    audit.LOT_CANCELLED: audit.LOT_REQUEUED,
    audit.HOLD_LIFTED: audit.LOT_HELD,
    audit.LOT_HELD: audit.HOLD_LIFTED,
}
_OF_DATA = (audit.LOT_AMENDED, audit.LOT_PINNED, audit.LOT_UNPINNED)


class Step(NamedTuple):
    """An event to be. `action` is its type, without `lotline.` and `.v1`."""

    action: str
    data: Json


def can_be_undone(record: Record) -> bool:
    """No event takes back a requeue, or the cancellation of a lot that had begun."""
    if record.action == audit.LOT_CANCELLED:
        return record.old["status"] in ("released", "held") and "account" in record.details
    is_reversible = record.action in (*_OPPOSITES, *_OF_DATA, *REPORTS, audit.REPORT_RETRACTED)
    return is_reversible and "account" in record.details


def reversal(book: Book, record: Record) -> Step:
    if not can_be_undone(record):
        cause = "No event reverses it" if "account" in record.details else "It is not of the desk"
        raise _refusal(record, f"cannot be undone. {cause}", "Correct the lot from its page.")
    if record.action in REPORTS:
        return retraction(record)
    if record.action == audit.REPORT_RETRACTED:
        corrects = record.details["corrects"]
        return Step(corrects["action"], corrects["report"])
    lot, state = {"lot_id": record.lot_id}, book.lot(record.lot_id or "")
    assert state is not None
    if record.action in _OPPOSITES:
        # Above all, a later hold must not be lifted by undoing an earlier one.
        if state.as_json().get("held_at") != record.new.get("held_at"):
            raise _overtaken(record, "hold")
        return Step(_OPPOSITES[record.action], lot)
    old, new = record.old["data"], record.new["data"]
    changed = sorted(name for name in old.keys() | new.keys() if old.get(name) != new.get(name))
    for name in changed:
        if state.data.get(name) != new.get(name):
            raise _overtaken(record, name)
    if record.action == audit.LOT_AMENDED:
        return Step(audit.LOT_AMENDED, lot | {name: old.get(name) for name in changed})
    return Step(audit.LOT_PINNED, lot | old[PIN]) if PIN in old else Step(audit.LOT_UNPINNED, lot)


def retraction(record: Record) -> Step:
    event = record.details["event"]
    named = {"event_source": event["source"], "event_id": event["id"]}
    return Step(audit.REPORT_RETRACTED, named)


def report_of(record: Record) -> Json:
    if record.action not in REPORTS:
        remedy = "Only a start, completion, abort, clean or downtime can be retracted."
        raise _refusal(record, "is not a report", remedy)
    return report_in(record)


def _overtaken(record: Record, name: str) -> InputError:
    fact = f"cannot be undone: the {name} of lot {record.lot_id} has changed since"
    return _refusal(record, fact, "Set it from the lot's page.")


def _refusal(record: Record, fact: str, remedy: str) -> InputError:
    return refuse("record", record.sequence, f"Record {record.sequence} {fact}.", remedy)

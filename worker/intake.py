"""Intake: every inbox entry takes effect once, and in the stream's order."""

from collections.abc import Callable, Sequence

import structlog

from integration.store import arrivals
from integration.store.database import Database
from integration.streams.connection import id_order
from integration.streams.inbox import START, Arrival, Inbox
from schemas.base import Json
from schemas.errors import ServiceError, refuse
from worker.clock import Clock
from worker.ledger import Ledger

log = structlog.get_logger()

Step = Callable[[Ledger, Arrival], Json]
_LARGEST_MS = 2**63 - 1


class Intake:
    """Any number may run. Of those that read the same entries, the first to commit counts."""

    def __init__(self, database: Database, inbox: Inbox, clock: Clock) -> None:
        self._database, self._inbox, self._clock = database, inbox, clock
        self.position = START

    def take_some(self) -> list[str] | None:
        """Apply the next entries. Returns the plants that changed, or None if none waited."""
        self.position = self._checked_position()
        batch = self._inbox.read(self.position)
        if not batch:
            return None
        try:
            changed = self._commit(batch, Ledger.take)
        except ServiceError:
            raise
        except Exception:
            changed = [plant for arrival in batch for plant in self._commit_alone(arrival)]
        return list(dict.fromkeys(changed))

    def _checked_position(self) -> str:
        with self._database.read() as connection:
            position = arrivals.position(connection)
        acknowledged = self._inbox.acknowledged()
        if acknowledged and self._inbox.reaches(position):
            if acknowledged != position:
                self._inbox.acknowledge(position)
            return position
        # This may be another stream. Read it all: the receipts tell what has been seen.
        if position != START:
            log.warning("inbox.reread", former_position=position)
            with self._database.write() as connection:
                arrivals.move_to(connection, START)
        self._inbox.mark()
        return START

    def _commit_alone(self, arrival: Arrival) -> list[str]:
        """A fault of Lotline's own costs one rejection, never the inbox."""
        try:
            return self._commit([arrival], Ledger.take)
        except ServiceError:
            raise
        except Exception as error:
            log.exception("event.crashed", entry_id=arrival.entry_id)
            message = f"Lotline failed on this event with {type(error).__name__}."
            failure = refuse("", None, message, "Report the fault, then use `lotline resend`.")
        try:
            return self._commit([arrival], lambda ledger, entry: ledger.take(entry, failure))
        except ServiceError:
            raise
        except Exception:
            return self._commit([arrival], lambda ledger, e: ledger.reject_unread(e, failure))

    def _commit(self, batch: Sequence[Arrival], step: Step) -> list[str]:
        with self._database.write() as connection:
            if arrivals.position(connection) != self.position:
                return []
            ledger = Ledger(connection, self._clock())
            seen = arrivals.already_read(connection, [arrival.digest for arrival in batch])
            fresh = [arrival for arrival in batch if arrival.digest not in seen]
            for arrival in fresh:
                step(ledger, arrival)
            ledger.save()
            receipts = {a.digest: min(id_order(a.entry_id)[0], _LARGEST_MS) for a in fresh}
            arrivals.add_receipts(connection, receipts)
            arrivals.move_to(connection, batch[-1].entry_id)
        self.position = batch[-1].entry_id
        for reply in ledger.replies:
            _log(reply)
        return list(ledger.changed)


def _log(reply: Json) -> None:
    data = reply["data"]
    named = {"event_source": data["event_source"], "event_id": data["event_id"]}
    bound = log.bind(plant=reply.get("subject"), **named)
    if data.get("repeat"):
        bound.info("event.repeated")
    elif errors := data.get("errors"):
        bound.warning("event.rejected", field=errors[0]["field"], cause=errors[0]["message"])
    else:
        bound.info("event.accepted")

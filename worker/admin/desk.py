"""The worker's side of the planner's desk. Its events pass the same intake as those on the inbox.

They go there directly, under the write lock. Only so can an action depend on the book still being
the one whose effect the planner saw.
"""

import json
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from integration.review.engine import BookMark, Preview
from integration.store import arrivals, senders
from integration.store.books import Book
from integration.store.database import Database
from integration.streams.inbox import Arrival
from schemas import events
from schemas.accounts import Account
from schemas.audit import Record
from schemas.base import Json
from schemas.errors import Fault, InputError, refuse
from schemas.picture import Picture
from schemas.senders import Sender
from worker.admin.replay import Replay, replay
from worker.admin.what_if import trials
from worker.intake.authentication import Proof
from worker.intake.transaction import IntakeTransaction
from worker.planning.watchdog import StrategyError
from worker.runtime.clock import Clock
from worker.snapshot.picture import picture_of
from worker.snapshot.snapshot import book_of

if TYPE_CHECKING:
    from integration.signing.keys import PrivateKey


class Desk:
    """`key` is Lotline's own. `wake` is told of each plant that has changed."""

    def __init__(
        self,
        database: Database,
        clock: Clock,
        key: "PrivateKey | None" = None,
        wake: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._database, self._clock, self._key, self._wake = database, clock, key, wake
        self._planning = threading.Semaphore(2)  # more at once would only slow each other

    def now(self) -> int:
        return self._clock()

    def picture(self, book: Book, now: int) -> Picture:
        return picture_of(book, now)

    def replay(self, record: Record, text: str) -> Replay:
        with self._planning:
            return replay(record, text)

    def preview(self, account: Account, sent: Sequence[Json]) -> Preview:
        with self._planning:
            now = self._clock()
            with self._database.read() as connection:
                mark = _mark(connection, sent)
                transaction = self._taken(connection, now, account, sent)
                trial = next(trials(connection, transaction, now), None)
            try:
                comparison = trial.compared() if trial else None
            except StrategyError as error:
                raise refuse("", None, str(error), "Nothing was recorded.") from None
        replies = [reply["data"] for reply in transaction.replies]
        notes = [note for reply in replies for note in reply.get("notes", ())]
        deviations = [one["message"] for reply in replies for one in reply.get("deviations", ())]
        return Preview(mark, notes, deviations, comparison)

    def commit(self, account: Account, sent: Sequence[Json], seen: BookMark) -> int | None:
        identity = events.Identity(source=events.DESK, id=sent[0]["id"])
        with self._database.write() as connection:
            if earlier := arrivals.outcome(connection, identity.key):
                return earlier.sequence
            if _mark(connection, sent) != seen:
                return None
            transaction = self._taken(connection, self._clock(), account, sent)
            transaction.save()
        for plant in transaction.changed:
            self._wake(plant)
        return int(transaction.replies[0]["data"]["audit"]["sequence"])

    def _taken(
        self, connection: Connection, now: int, account: Account, sent: Sequence[Json]
    ) -> IntakeTransaction:
        """A signature by a key that the trail does not know would never verify."""
        transaction, known = IntakeTransaction(connection, now), senders.own_key(connection)
        key = self._key if self._key and self._key.public.entry == known else None
        sender = Sender(name=events.DESK, keys=(), may=account.rights)
        who = {"source": events.DESK, "actor": account.name, "role": account.role}
        for event in sent:
            text = json.dumps({"specversion": "1.0"} | event | who)
            signature = key.signature(text.encode()).decode() if key else ""
            proof = Proof(sender, known if key else None, text.encode(), signature, account.name)
            if errors := transaction.take(Arrival.of(text), proof=proof)["data"].get("errors"):
                raise InputError(*(Fault(**error) for error in errors))
        return transaction


def _mark(connection: Connection, sent: Sequence[Json]) -> BookMark:
    book = book_of(connection, sent[0]["subject"])
    return BookMark(book.revision, book.version)

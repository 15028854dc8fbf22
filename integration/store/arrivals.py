"""What intake has seen: its place in the inbox, the entries read, and each event's outcome."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from integration.store.tables import events, receipts, store
from schemas.base import Json

_OUTCOME = select(events).where(events.c.key == bindparam("key"))


class Outcome(NamedTuple):
    """`revision` and `cause` are set when the event changed its plant's book."""

    key: str
    digest: str
    sequence: int
    plant: str | None
    revision: int | None
    cause: str | None
    reply: str


def position(connection: Connection) -> str:
    return str(connection.scalar(select(store.c.inbox_position)))


def move_to(connection: Connection, entry_id: str) -> None:
    connection.execute(update(store).values(inbox_position=entry_id))


def already_read(connection: Connection, digests: Sequence[str]) -> set[str]:
    return set(connection.scalars(select(receipts.c.digest).where(receipts.c.digest.in_(digests))))


def add_receipts(connection: Connection, entry_ms_by_digest: dict[str, int]) -> None:
    rows = [{"digest": digest, "entry_ms": ms} for digest, ms in entry_ms_by_digest.items()]
    if rows:
        connection.execute(insert(receipts), rows)


def prune_receipts(connection: Connection, before_ms: int) -> None:
    connection.execute(delete(receipts).where(receipts.c.entry_ms < before_ms))


def outcome(connection: Connection, key: str) -> Outcome | None:
    row = connection.execute(_OUTCOME, {"key": key}).first()
    return Outcome(*row) if row else None


def add_outcomes(connection: Connection, outcomes: Sequence[Outcome]) -> None:
    if outcomes:
        connection.execute(insert(events), [found._asdict() for found in outcomes])


def causes(connection: Connection, plant: str, after: int, up_to: int) -> list[Json]:
    """The events that took the plant's book from one revision to another."""
    span = events.c.revision.between(after + 1, up_to)
    query = select(events.c.cause).where(events.c.plant == plant, span)
    return [json.loads(text) for text in connection.scalars(query.order_by(events.c.revision))]

"""Outbound events, numbered in the transaction that causes them."""

import json
import time
from collections.abc import Sequence
from typing import NamedTuple, cast

from sqlalchemy import Connection, bindparam, delete, func, insert, select

from integration.store.tables import outbox
from schemas.base import Json

_OF_STREAM = outbox.c.stream == bindparam("stream")
_ADD = insert(outbox)
_LAST_NUMBER = select(func.max(outbox.c.number)).where(_OF_STREAM)
_EVENT_ID = select(outbox.c.event_id).where(_OF_STREAM, outbox.c.number == bindparam("number"))
_AFTER = (
    select(outbox.c.number, outbox.c.event_id, outbox.c.body)
    .where(_OF_STREAM, outbox.c.number > bindparam("number"))
    .order_by(outbox.c.number)
    .limit(bindparam("most"))
)


class Message(NamedTuple):
    number: int
    event_id: str
    body: str


def add(connection: Connection, stream: str, events: Sequence[Json]) -> None:
    rows = [
        {
            "stream": stream,
            "number": number,
            "written": time.time(),
            "event_id": event["id"],
            "body": json.dumps(event, separators=(",", ":")),
        }
        for number, event in enumerate(events, last_number(connection, stream) + 1)
    ]
    if rows:
        connection.execute(_ADD, rows)


def last_number(connection: Connection, stream: str) -> int:
    return connection.scalar(_LAST_NUMBER, {"stream": stream}) or 0


def event_id(connection: Connection, stream: str, number: int) -> str | None:
    return cast(str | None, connection.scalar(_EVENT_ID, {"stream": stream, "number": number}))


def after(connection: Connection, stream: str, number: int, most: int) -> list[Message]:
    found = connection.execute(_AFTER, {"stream": stream, "number": number, "most": most})
    return [Message(*row) for row in found]


def waiting_since(connection: Connection, stream: str, sent: int) -> float | None:
    query = select(outbox.c.written).where(outbox.c.stream == stream, outbox.c.number > sent)
    return cast(float | None, connection.scalar(query.order_by(outbox.c.number).limit(1)))


def prune(connection: Connection, stream: str, sent: int, before: float) -> None:
    """Forget old messages. The last one sent stays, since the numbers go on from it."""
    of_stream = outbox.c.stream == stream
    recent = select(outbox.c.number).where(of_stream, outbox.c.written >= before)
    first_recent = connection.scalar(recent.order_by(outbox.c.number).limit(1))
    keep_from = min(sent, first_recent or sent, last_number(connection, stream))
    connection.execute(delete(outbox).where(of_stream, outbox.c.number < keep_from))

"""When a plant's events last spoke of each topic, such as its configuration or one stop.

An event that changes nothing leaves no mark on the book, and must still outrank an older one.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection, bindparam, select

from integration.store.bulk import in_batches, insert_rows, update_rows
from integration.store.tables import topics
from schemas.jsontext import canonical, sha256

Topic = tuple[str | int | None, ...]

NEVER = datetime(1, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)
_SOME = select(topics.c.topic, topics.c.time).where(
    topics.c.plant == bindparam("plant"), topics.c.topic.in_(bindparam("keys", expanding=True))
)


class Topics:
    """Reads what is asked for, and keeps changes in memory until `save`."""

    def __init__(self, connection: Connection, plant_id: str) -> None:
        self._connection, self._plant_id = connection, plant_id
        self._stored: dict[Topic, datetime | None] = {}
        self._changed: dict[Topic, datetime] = {}

    def __getitem__(self, topic: Topic) -> datetime:
        if topic not in self._changed:
            self.read([topic])
        return self._changed.get(topic) or self._stored[topic] or NEVER

    def __setitem__(self, topic: Topic, time: datetime) -> None:
        self._changed[topic] = time

    def read(self, wanted: Iterable[Topic]) -> None:
        unread = {_key(topic): topic for topic in wanted if topic not in self._stored}
        self._stored.update(dict.fromkeys(unread.values()))
        for keys in in_batches(list(unread)):
            for key, ticks in self._connection.execute(
                _SOME, {"plant": self._plant_id, "keys": keys}
            ):
                self._stored[unread[key]] = NEVER + ticks * _TICK

    def save(self) -> None:
        self.read(self._changed)
        new, known = [], []
        for topic, time in self._changed.items():
            key, ticks = _key(topic), (time - NEVER) // _TICK
            if self._stored[topic] is None:
                new.append((self._plant_id, key, ticks))
            elif self._stored[topic] != time:
                known.append((ticks, self._plant_id, key))
        insert_rows(self._connection, topics, new)
        update_rows(self._connection, topics.c["time", "plant", "topic"].values(), known)


def _key(topic: Topic) -> str:
    """Short enough to index, whatever names it has."""
    return sha256(canonical(topic))[:32]

"""The tables as queries see them. The migrations make them, and a test holds both together."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, MetaData, Table, Text, text

from integration.store.packing import MaybePacked
from schemas.audit import MARKS_OF_A_HOLD

metadata = MetaData()


def _key(name: str, kind: Any = Text) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any = Text) -> Column[Any]:
    return Column(name, kind, nullable=False)


# One row: this database's identity, and how far intake has read the inbox.
store = Table(
    "store",
    metadata,
    _key("id"),
    _required("inbox_position"),
    Column("inbox_label", Text),
    Column("inbox_count", BigInteger),
    Column("recovery", Text),
)

configurations = Table("configurations", metadata, _key("hash"), _required("body"))

# `config` is the hash of its configuration.
plants = Table(
    "plants",
    metadata,
    _key("id"),
    _required("revision", BigInteger),
    _required("version", BigInteger),
    _required("config"),
    _required("reports"),
    _required("history"),
)

lots = Table(
    "lots",
    metadata,
    _key("plant"),
    _key("lot_id"),
    _required("position", BigInteger),
    _required("closed", Boolean),
    _required("state"),
    _required("match_key"),
    Index("lots_open", "plant", "closed", "position"),
    Index("lots_by_match", "plant", "match_key"),
)

# When a plant's events last spoke of each topic, in microseconds. Those that changed nothing count.
topics = Table("topics", metadata, _key("plant"), _key("topic"), _required("time", BigInteger))

events = Table(
    "events",
    metadata,
    _key("key"),
    _required("digest"),
    _required("sequence", BigInteger),
    Column("plant", Text),
    Column("revision", BigInteger),
    Column("cause", Text),
    _required("reply"),
    Index("events_by_revision", "plant", "revision"),
)

receipts = Table(
    "receipts",
    metadata,
    _key("digest"),
    _required("entry_ms", BigInteger),
    Index("receipts_by_age", "entry_ms"),
)

# The lot was held before the record. A query reaches the index by this very text, so a new mark
# needs a migration.
_HAS_A_MARK = " OR ".join(f"old_value LIKE '%{mark}%'" for mark in MARKS_OF_A_HOLD)
WAS_HELD = text(f"({_HAS_A_MARK})".replace(":", "\\:"))

# The long values come last: SQLite then reads the others without passing over them.
audit = Table(
    "audit",
    metadata,
    _key("sequence", BigInteger),
    _required("at"),
    _required("action"),
    Column("plant", Text),
    Column("lot_id", Text),
    _required("actor"),
    Column("role", Text),
    Column("reason", Text),
    _required("previous_hash"),
    _required("hash"),
    _required("old_value"),
    _required("new_value", MaybePacked),
    _required("details_value", MaybePacked),
    Index("audit_by_action", "action", "plant", "sequence"),
    Index("audit_by_lot", "lot_id", "plant", "sequence"),
    Index("audit_by_plant", "plant", "sequence"),
    Index("audit_by_time", "at"),
    Index(
        "audit_of_held",
        "action",
        "plant",
        "sequence",
        sqlite_where=WAS_HELD,
        postgresql_where=WAS_HELD,
    ),
)

versions = Table(
    "versions",
    metadata,
    _key("plant"),
    _key("version", BigInteger),
    _required("sequence", BigInteger),
    _required("revision", BigInteger),
    _required("method"),
    _required("schedule", MaybePacked),
)

# The `body` of a version's event only names its plant and its version.
outbox = Table(
    "outbox",
    metadata,
    _key("stream"),
    _key("number", BigInteger),
    _required("written", Double),
    _required("event_id"),
    _required("body", MaybePacked),
)

work = Table(
    "work",
    metadata,
    _key("plant"),
    _key("queue"),
    _required("wanted", BigInteger),
    _required("done", BigInteger),
    _required("waiting_since", Double),
    _required("attempts", BigInteger),
    Column("claim", Text),
    _required("lease_until", Double),
    Column("failure", Text),
    _required("seconds", Double),
    _required("turns", BigInteger),
    _required("fruitless", BigInteger),
    _required("paused_at", Double),
    _required("pause_seconds", Double),
)

timers = Table(
    "timers",
    metadata,
    _key("plant"),
    Column("due", BigInteger),
    _required("not_before", BigInteger),
    _required("set_at", BigInteger),
    Column("overdue", Text),
    _required("overdue_since", BigInteger),
)

accounts = Table(
    "accounts", metadata, _key("name"), _required("profile"), _required("password_hash")
)

sessions = Table(
    "sessions",
    metadata,
    _key("token_hash"),
    _required("account"),
    _required("form_token"),
    _required("opened", Double),
    _required("last_used", Double),
)

# `sequence` is that of the record which replaced the password.
former_passwords = Table(
    "former_passwords",
    metadata,
    _key("account"),
    _key("sequence", BigInteger),
    _required("password_hash"),
)

# A try from a browser that the account has used before has no `network`.
failed_tries = Table(
    "failed_tries",
    metadata,
    _key("id"),
    _required("name_hash"),
    Column("network", Text),
    _required("at", Double),
)

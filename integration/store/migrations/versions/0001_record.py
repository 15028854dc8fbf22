"""Order books, schedule versions, the audit trail, the outbox, the work list and accounts."""

import uuid
from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Text

revision = "0001"
down_revision = None

_TABLES: dict[str, tuple[str, str]] = {
    # name: (key columns, other columns); a `?` marks one that may be null
    "store": ("id", "inbox_position"),
    "plants": ("id", "revision version config reports history"),
    "lots": ("plant lot_id", "position closed state"),
    "events": ("key", "digest sequence plant? revision? cause? reply"),
    "receipts": ("digest", "entry_ms"),
    "audit": (
        "sequence",
        "at action plant? lot_id? actor role? reason? previous_hash hash "
        "old_value new_value details_value",
    ),
    "versions": ("plant version", "sequence revision method schedule"),
    "outbox": ("stream number", "written event_id body"),
    "work": ("plant queue", "wanted done waiting_since attempts claim? lease_until failure?"),
    "accounts": ("name", "profile password_hash"),
    "sessions": ("token_hash", "account form_token opened last_used"),
    "tries": ("key", "failures last"),
}
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("revision", "version", "position", "sequence", "entry_ms"), BigInteger),
    **dict.fromkeys(("number", "wanted", "done", "attempts", "failures"), BigInteger),
    **dict.fromkeys(("written", "waiting_since", "lease_until"), Double),
    **dict.fromkeys(("opened", "last_used", "last"), Double),
    "closed": Boolean,
}
_INDEXES = {
    "lots_open": ("lots", "plant closed position"),
    "events_by_revision": ("events", "plant revision"),
    "receipts_by_age": ("receipts", "entry_ms"),
    "audit_by_action": ("audit", "action plant sequence"),
    "audit_by_lot": ("audit", "lot_id plant sequence"),
    "audit_by_plant": ("audit", "plant sequence"),
    "audit_by_time": ("audit", "at"),
}
_APPEND_ONLY = {
    "audit": "sequence = NEW.sequence",
    "versions": "plant = NEW.plant AND version = NEW.version",
}


def upgrade() -> None:
    for table, (keys, others) in _TABLES.items():
        columns = [_column(name, key=True) for name in keys.split()]
        op.create_table(table, *columns, *map(_column, others.split()))
    for index, (table, names) in _INDEXES.items():
        op.create_index(index, table, names.split())
    op.execute(f"INSERT INTO store VALUES ('{uuid.uuid4().hex}', '0-0')")
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
        # SQLite keeps long values in a row's own page, which makes a scan of the trail slow.
        # PostgreSQL moves them out, and could not index a long reason.
        op.create_index("search_by_actor", "audit", ["actor", "sequence", "reason"])
        op.create_index("search_by_reason", "audit", ["reason", "sequence"])
    else:
        _guard_postgresql()


def _column(marked: str, key: bool = False) -> Column[Any]:
    name = marked.rstrip("?")
    kind = _TYPES.get(name, Text)
    return Column(name, kind, primary_key=key, autoincrement=False, nullable=name != marked)


def _guard_sqlite() -> None:
    for table, same_key in _APPEND_ONLY.items():
        refuse = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
        op.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}")
        op.execute(f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}")
        # INSERT OR REPLACE deletes a row without firing the delete trigger.
        taken = f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {same_key})"
        op.execute(f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} {taken} {refuse}")


def _guard_postgresql() -> None:
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
    )
    for table in _APPEND_ONLY:
        op.execute(
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )

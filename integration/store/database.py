"""Connections and transactions, on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, inspect, make_url, select

from integration.store import encoding, tables
from schemas.errors import ServiceError, StoreRefusedError, refuse

SCHEMA_REVISION = "0004"
LOCK_WAIT_SECONDS = 30
STALL_SECONDS = 8

# PostgreSQL ends a transaction whose worker has stalled, so that the lock passes on.
_LOCK = (
    f"SELECT set_config('idle_in_transaction_session_timeout', '{STALL_SECONDS}s', true), "
    f"set_config('lock_timeout', '{LOCK_WAIT_SECONDS}s', true), "
    "set_config('statement_timeout', '0', true), pg_advisory_xact_lock(1819243628)"
)
_BEGIN = {
    "sqlite": ("BEGIN", "BEGIN IMMEDIATE"),
    "postgresql": ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY", _LOCK),
}
_POSTGRESQL_LINK = {
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 2,
    "tcp_user_timeout": 10_000,
    "client_encoding": "utf8",
}
# SQLSTATE classes that the data itself causes: a bad value, a broken constraint, a size limit.
_CAUSED_BY_DATA = ("22", "23", "54")
_UNTRANSLATABLE = "22P05"


class Database:
    """Writers take turns under one lock: the audit trail is one chain, and needs one order."""

    def __init__(self, url: str, *, create: bool = False) -> None:
        self.url = _parse(url)
        self.name = self.url.set(query={}).render_as_string(hide_password=True)
        if self.url.get_backend_name() == "sqlite":
            self.name = str(self.url.database)
            self._find_file(create)
        self.engine = _engine(self.url)
        self.warnings: list[str] = []
        self._bring_up_to_date(create)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view, which holds up no writer."""
        with self._transaction(_BEGIN[self.engine.name][0]) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        with self._transaction(_BEGIN[self.engine.name][1]) as connection:
            yield connection

    @cached_property
    def id(self) -> str:
        with self.read() as connection:
            return str(connection.scalar(select(tables.store.c.id)))

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        began = time.thread_time()
        try:
            with self.engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except exc.DBAPIError as error:
            raise self._failure(error, time.thread_time() - began) from None

    def _failure(self, error: exc.DBAPIError, busy_seconds: float) -> ServiceError:
        """An outage, unless the same work would fail in the same way again."""
        cause = str(error.orig).strip().partition("\n")[0]
        state = getattr(error.orig, "sqlstate", None) or ""
        if state == _UNTRANSLATABLE:
            remedy = f"Write it without that character, or move to UTF-8. {encoding.TO_UTF8}"
            return StoreRefusedError(self.name, f"{cause}.", remedy)
        if isinstance(error, exc.DataError | exc.IntegrityError) or state[:2] in _CAUSED_BY_DATA:
            return StoreRefusedError(self.name, f"{cause}.", "Correct the value.")
        # A worker that was stalled, or lost its server, has used next to no processor time.
        if error.connection_invalidated and busy_seconds >= STALL_SECONDS / 2:
            cause = f"its work held the lock for more than {STALL_SECONDS} s."
            return StoreRefusedError(self.name, cause, "Send it in several parts.")
        return ServiceError(f"The database {self.name} failed: {cause}")

    def _find_file(self, create: bool) -> None:
        file = Path(self.name)
        if not create and not file.exists():
            raise self._absent()
        try:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise ServiceError(f"Cannot make the folder {file.parent}: {error.strerror}.") from None

    def _absent(self) -> ServiceError:
        remedy = "Set LOTLINE_DATA_DIR or LOTLINE_DATABASE_URL as for `lotline up`."
        return ServiceError(f"There is no Lotline database at {self.name}. {remedy}")

    def _bring_up_to_date(self, create: bool) -> None:
        with self.read() as connection:
            found, charset = _revision(connection), encoding.encoding_of(connection)
        if found is None and not create:
            raise self._absent()
        if charset != encoding.UTF8:
            fact = f"The database {self.name} has the encoding {charset}"
            if found is None:
                remedy = "Make one with `createdb -E UTF8 -T template0 NAME`."
                raise ServiceError(f"{fact}, and Lotline needs UTF8. {remedy}")
            risk = "an event with a character that it cannot store is rejected"
            self.warnings.append(f"{fact}, not UTF8: {risk}. {encoding.TO_UTF8}")
        if found is not None and found > SCHEMA_REVISION:
            message = f"The database {self.name} has format {found}, from a newer Lotline."
            raise ServiceError(f"{message} This one knows up to {SCHEMA_REVISION}: upgrade it.")
        if found != SCHEMA_REVISION:
            with self.write() as connection:
                migrate(connection)


def migrate(connection: Connection, revision: str = "head") -> None:
    from alembic import command, config

    settings = config.Config(attributes={"connection": connection})
    folder = str(Path(__file__).with_name("migrations"))
    settings.set_main_option("script_location", folder.replace("%", "%%"))
    command.upgrade(settings, revision)


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _parse(text: str) -> URL:
    remedy = "Give postgresql://user:password@host/name, or sqlite:///path."
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise refuse("database_url", None, "It is not a database URL.", remedy) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        message = "Lotline keeps its record in a SQLite file or in PostgreSQL."
        raise refuse("database_url", url.drivername, message, remedy)
    return url


def _engine(url: URL) -> Engine:
    if url.get_backend_name() == "postgresql":
        link = {name: value for name, value in _POSTGRESQL_LINK.items() if name not in url.query}
        # Behind a pooler, the next transaction's server has not seen what this one prepared.
        options = link | {"prepare_threshold": None}
        engine = create_engine(url, connect_args=options, pool_pre_ping=True, hide_parameters=True)
        event.listen(engine, "connect", encoding.note_encoding)
        return engine
    engine = create_engine(url, connect_args={"timeout": LOCK_WAIT_SECONDS}, hide_parameters=True)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(link: sqlite3.Connection, _record: Any) -> None:
    link.isolation_level = None
    # The switch to WAL does not wait for its lock, so two first starts can collide.
    for tries_left in reversed(range(100)):
        try:
            link.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries_left:
                raise
            time.sleep(0.05)
    link.execute("PRAGMA synchronous=FULL")
    link.execute("PRAGMA cache_size=-32000")  # in KiB: a large submission's pages, at most
    link.execute("PRAGMA temp_store=MEMORY")  # for the journal that a trigger gives each statement
    link.execute(f"PRAGMA journal_size_limit={16 * 1024 * 1024}")

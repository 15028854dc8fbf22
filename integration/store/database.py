"""Connections and transactions, on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    create_engine,
    event,
    exc,
    false,
    inspect,
    make_url,
    select,
    update,
)

from integration.store import encoding, packing, tables, write_lock
from schemas.errors import ServiceError, StoreRefusedError, refuse

SCHEMA_REVISION = "0009"

_BEGIN_READING = {
    "sqlite": "BEGIN",
    "postgresql": "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY",
}
_POSTGRESQL_LINK = {
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 2,
    "tcp_user_timeout": 10_000,
    "client_encoding": "utf8",
}
# SQLSTATE classes that a value itself causes: it is bad, or too large. A broken constraint is not
# among them, since keys are looked up or counted under the lock, whatever an event holds.
_CAUSED_BY_DATA = ("22", "54")
_UNTRANSLATABLE = "22P05"


class Database:
    """Writers take turns under one lock: the audit trail is one chain, and needs one order."""

    def __init__(self, url: str, *, create: bool = False) -> None:
        self.url = _parse(url)
        self.name = self.url.set(query={}).render_as_string(hide_password=True)
        self._lock: write_lock.SqliteLock | write_lock.PostgresLock
        if self.url.get_backend_name() == "sqlite":
            self.name = str(self.url.database)
            self._find_file(create)
            self._lock = write_lock.SqliteLock(Path(self.name))
        else:
            self._lock = write_lock.PostgresLock()
        self.engine = _engine(self.url)
        self.warnings: list[str] = []
        self._asked_at: float | None = None
        self._bring_up_to_date(create)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view, which holds up no writer."""
        with self._reporting_failures(), self.engine.begin() as connection:
            connection.exec_driver_sql(_BEGIN_READING[self.engine.name])
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        self._asked_at = time.monotonic()
        try:
            with self._reporting_failures(), self._lock.transaction(self.engine) as connection:
                self._asked_at = None
                yield connection
        finally:
            self._asked_at = None

    @property
    def lock_wait(self) -> float:
        """For how long a writer of this process has now awaited the lock."""
        return 0.0 if (since := self._asked_at) is None else time.monotonic() - since

    def check_writable(self) -> None:
        with self.write() as connection:
            connection.execute(update(tables.store).values(id=tables.store.c.id).where(false()))

    @cached_property
    def id(self) -> str:
        with self.read() as connection:
            return str(connection.scalar(select(tables.store.c.id)))

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _reporting_failures(self) -> Iterator[None]:
        try:
            yield
        except exc.DBAPIError as error:
            raise self._failure(error) from None
        except exc.TimeoutError:
            raise ServiceError(f"The database {self.name} failed: no connection is free.") from None

    def _failure(self, error: exc.DBAPIError) -> ServiceError:
        """An outage, unless the database names a value that it was given as the cause."""
        cause = str(error.orig).strip().partition("\n")[0]
        state = getattr(error.orig, "sqlstate", None) or ""
        if state == _UNTRANSLATABLE:
            remedy = f"Write it without that character, or move to UTF-8. {encoding.TO_UTF8}"
            return StoreRefusedError(self.name, f"{cause}.", remedy)
        if isinstance(error, exc.DataError) or state[:2] in _CAUSED_BY_DATA:
            return StoreRefusedError(self.name, f"{cause}.", "Correct the value.")
        if error.connection_invalidated:
            cause = f"the connection was lost ({cause})."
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
        engine = create_engine(
            url,
            connect_args=options,
            pool_pre_ping=True,
            hide_parameters=True,
            # At a stricter level, a writer's snapshot is older than the lock that it waited for.
            # psycopg names the level in each BEGIN, so it holds behind a pooler too.
            isolation_level="READ COMMITTED",
        )
        event.listen(engine, "connect", encoding.note_encoding)
        return engine
    options = {"timeout": write_lock.WAIT_SECONDS}
    engine = create_engine(url, connect_args=options, hide_parameters=True)
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(link: sqlite3.Connection, _record: Any) -> None:
    link.isolation_level = None
    link.create_function("unpacked", 1, packing.unpacked, deterministic=True)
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

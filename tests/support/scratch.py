"""Empty SQLite databases, made quickly, for tests that need one each and crash nothing."""

import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

from sqlalchemy import Dialect, event
from sqlalchemy.util import LRUCache

from integration.store.database import Database

NAME = "lotline.db"
_COMPILED = LRUCache(2000)


def scratch_database(folder: Path | str) -> Database:
    """A copy of one that was migrated once, and that shares its compiled statements."""
    content, dialect = _migrated()
    Path(folder, NAME).write_bytes(content)
    database = Database(f"sqlite:///{folder}/{NAME}")
    database.engine.dispose()
    database.engine.dialect = dialect  # a part of each compiled statement's key
    database.engine.update_execution_options(compiled_cache=_COMPILED)
    event.listen(database.engine, "connect", lambda link, _: link.execute("PRAGMA synchronous=OFF"))
    return database


@cache
def _migrated() -> tuple[bytes, Dialect]:
    with tempfile.TemporaryDirectory() as folder:
        with closing(Database(f"sqlite:///{folder}/{NAME}", create=True)) as database:
            dialect = database.engine.dialect
        return Path(folder, NAME).read_bytes(), dialect

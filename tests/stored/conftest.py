import gzip
import sqlite3
from contextlib import closing

import psycopg
import pytest

from integration.store.database import Database


@pytest.fixture
def stored(request, database_url):
    """The database that a module is named after, such as format_1, opened and thus upgraded."""
    kind, folder = database_url.partition(":")[0], request.path.stem.removeprefix("test_")
    script = gzip.decompress((request.path.parent / folder / f"{kind}.sql.gz").read_bytes())
    if kind == "sqlite":
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as link:
            link.executescript(script.decode())
    else:
        with psycopg.connect(database_url) as link:
            link.execute(script)
    with closing(Database(database_url)) as database:
        yield database

"""Text in a PostgreSQL database whose encoding is not UTF-8."""

import codecs
from typing import Any, overload

from sqlalchemy import Connection

UTF8 = "UTF8"
TO_UTF8 = "Dump it, and restore the dump into a database made with `createdb -E UTF8 -T template0`."
_KEY = "lotline.encoding"


def note_encoding(link: Any, record: Any) -> None:
    """For the engine's `connect` event."""
    record.info[_KEY] = link.info.parameter_status("server_encoding") or UTF8


def encoding_of(connection: Connection) -> str:
    return str(connection.info.get(_KEY, UTF8))


@overload
def storable(connection: Connection, text: str) -> str: ...
@overload
def storable(connection: Connection, text: None) -> None: ...
def storable(connection: Connection, text: str | None) -> str | None:
    """The text with an escape for each character that the database has no code for."""
    encoding = encoding_of(connection)
    if text is None or encoding in (UTF8, "SQL_ASCII"):  # the latter takes any bytes
        return text
    try:
        codec = codecs.lookup(encoding.replace("WIN", "CP")).name
    except LookupError:
        codec = "ascii"
    return text.encode(codec, "backslashreplace").decode(codec)

"""What the site asks of the worker's side: beliefs, planning, intake and replay."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from integration.review.comparison import Comparison
from integration.store.books import Book
from schemas.accounts import Account
from schemas.audit import Record
from schemas.base import Json
from schemas.picture import Picture


class BookMark(NamedTuple):
    """Tells a book and its schedule from every earlier and later one."""

    revision: int
    version: int


class Preview(NamedTuple):
    """`notes` are intake's. There is no `comparison` if the events would change nothing."""

    mark: BookMark
    notes: list[str]
    deviations: list[str]
    comparison: Comparison | None


class Findings(Protocol):
    findings: list[str]
    differences: list[str]
    faults: list[str]


class Engine(Protocol):
    """The events are of one plant. If intake rejects any, InputError is raised."""

    def now(self) -> int: ...

    def picture(self, book: Book, now: int) -> Picture: ...

    def preview(self, account: Account, sent: Sequence[Json]) -> Preview: ...

    def commit(self, account: Account, sent: Sequence[Json], seen: BookMark) -> int | None:
        """The first event's record, also if it came before. None if the book is not as `seen`."""

    def replay(self, record: Record, text: str) -> Findings: ...

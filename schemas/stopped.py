"""Entries of a list that are not to be planned."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from pydantic import StrictBool

from schemas.base import Name, StrictModel, Text
from schemas.errors import quote

_NAMED = 200


class Stopped(StrictModel):
    """A lot or demand of a list that is not to be planned, and the `cause` that the list gives.

    If it is in the book and has not begun, it is withdrawn, or with `hold` a lot is held.
    """

    id: Name
    hold: StrictBool = False
    cause: Text


def never_starts(not_before: str) -> str:
    return f"the placeholder {quote(not_before.strip()[:10])} as not_before"


def stop_notes(noun: str, stopped: Iterable[Stopped]) -> Iterator[str]:
    by_cause = defaultdict(list)
    for entry in stopped:
        by_cause[entry.cause].append(entry.id)
    for cause, ids in by_cause.items():
        yield f"Not planned, for {cause}: {some(noun, ids, _NAMED)}."


def some(noun: str, items: Sequence[object], most: int = 10) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return f"{noun}{'s' * (len(items) > 1)} {', '.join(map(str, items[:most]))}{more}"

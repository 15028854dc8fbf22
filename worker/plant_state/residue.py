"""What is on a resource. It follows from the resource's history, whatever becomes of the lots."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from worker.plant_state.operations import Operation


class Cause(StrEnum):
    """Why a product touched a resource, or may have, outside the work that stands."""

    GIVEN_UP = "given-up"
    REQUEUED = "requeued"
    ABORTED = "aborted"
    SET_UP = "set-up"
    RETYPED = "retyped"
    OVERDUE = "overdue"
    UNREPORTED = "unreported"
    DISPLACED = "displaced"
    CLEAN_BROKEN_OFF = "clean-broken-off"
    STATED = "stated"
    UNSURE_CLEAN = "unsure-clean"
    OVERLAP = "overlap"


# After these the resource holds the contact's product. After any other it may hold what it did.
_CERTAIN = (Cause.GIVEN_UP, Cause.REQUEUED, Cause.ABORTED)
_SPOILING = (Cause.ABORTED, Cause.CLEAN_BROKEN_OFF)
# These follow from reports, and are worked out anew each time.
_REPORTED = (Cause.REQUEUED, Cause.ABORTED, Cause.STATED, Cause.UNSURE_CLEAN, Cause.OVERLAP)
_WHY = {
    Cause.GIVEN_UP: "lot {} had begun by the plan before it was planned again",
    Cause.REQUEUED: "lot {} ran before it was requeued",
    Cause.ABORTED: "lot {} was aborted",
    Cause.SET_UP: "the changeover for lot {} had begun, and the lot did not follow",
    Cause.RETYPED: "lot {} had begun as another type",
    Cause.OVERDUE: "lot {} was due to start, and nothing is reported",
    Cause.UNREPORTED: "lot {} may have been made unseen",
    Cause.DISPLACED: "lot {} was due to run there, by an earlier plan",
    Cause.CLEAN_BROKEN_OFF: "a clean had begun, and a stop kept it from being finished",
    Cause.STATED: "the report of the clean names a type that ran since",
    Cause.UNSURE_CLEAN: "lot {} may have run just before the clean was reported",
    Cause.OVERLAP: "lot {} is reported to have run at the same time",
}


@dataclass(frozen=True, slots=True)
class Contact:
    """A time in which a product was on a resource, or may have been.

    `revision` is the book's when this became known. `made` is what the lot keeps of it.
    """

    cause: Cause
    resource: str
    start: int
    end: int
    lot_id: str | None
    lot_type: str | None
    revision: int = 0
    made: float = 0

    def as_json(self) -> list[Any]:
        return [getattr(self, name) for name in self.__slots__]

    @classmethod
    def from_json(cls, values: list[Any]) -> "Contact":
        return cls(Cause(values[0]), *values[1:])

    @property
    def is_certain(self) -> bool:
        return self.cause in _CERTAIN

    @property
    def is_supposed(self) -> bool:
        """Whether this is only a possibility. New work must allow for it; facts are not blamed."""
        return not self.is_certain and self.cause is not Cause.STATED

    def is_remembered(self) -> bool:
        return self.cause not in _REPORTED

    @property
    def why(self) -> str:
        return _WHY[self.cause].format(self.lot_id)


@dataclass(frozen=True, slots=True)
class Condition:
    """The state of a resource after some of its history.

    Any of `lot_types` may be the last on it. `last` is its last operation, and `contacts` came
    after.
    """

    free_at: int = 0
    lot_types: tuple[str, ...] = ()
    needs_clean: bool = False
    clean: Operation | None = None
    last: Operation | None = None
    contacts: tuple[Contact, ...] = ()

    def after(self, event: Operation | Contact, *, aborted: bool = False) -> "Condition":
        free_at, own = max(self.free_at, event.end), (event.lot_type,) if event.lot_type else ()
        if isinstance(event, Contact):
            # Work that was reported to go on beyond it may have come last.
            certain = event.is_certain and not (self.last and self.last.end > event.end)
            return replace(
                self,
                free_at=free_at,
                lot_types=own if certain else tuple(dict.fromkeys((*self.lot_types, *own))),
                needs_clean=self.needs_clean or event.cause in _SPOILING,
                contacts=(event,) if certain else (*self.contacts, event),
            )
        if event.is_clean:
            return Condition(free_at, clean=event, last=event)
        return Condition(free_at, own, self.needs_clean or aborted, self.clean, event)


def in_turn(
    operations: Iterable[Operation], contacts: Iterable[Contact]
) -> Iterator[Operation | Contact]:
    """One resource's history. A contact comes before the first operation that follows it."""
    waiting = sorted(contacts, key=lambda contact: -contact.end)
    for operation in operations:
        while waiting and waiting[-1].end <= operation.start:
            yield waiting.pop()
        yield operation
    yield from reversed(waiting)

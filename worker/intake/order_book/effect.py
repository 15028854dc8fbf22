"""What a handler is given, and what it returns."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from integration.store import arrivals
from integration.store.books import Book
from schemas import audit
from schemas.base import Json
from schemas.book import LotState, Reports
from schemas.errors import refuse
from schemas.events import Event
from schemas.names import TypeNames
from schemas.plant import Lot, Plant
from schemas.schedule import Deviation
from schemas.times import as_datetime, hours_text, iso, read_time
from schemas.validation import validate
from worker.intake.order_book.recorded import Recorded, reference
from worker.plant_state.inputs import StateInputs
from worker.snapshot.book_state import inputs_of

M = TypeVar("M", bound=BaseModel)

CLOCK_SKEW_SECONDS = 600


@dataclass(frozen=True)
class Request:
    event: Event
    book: Book
    now: int
    earlier: Recorded | None = None

    @property
    def recorded(self) -> Recorded:
        connection = self.book.connection
        return self.earlier or Recorded(connection, (), partial(arrivals.outcome, connection))

    @cached_property
    def _sent(self) -> datetime | None:
        """The event's `time`, if it has one that can be read."""
        try:
            sent = datetime.fromisoformat(self.event.time.strip().upper())
            return (sent if sent.tzinfo else sent.replace(tzinfo=self.book.plant.zone)).astimezone(
                UTC
            )
        except (AttributeError, ValueError, OverflowError):
            return None

    @property
    def time(self) -> datetime:
        """When it was sent, or else arrived. A clock that is far ahead must not outrank others."""
        arrival = as_datetime(self.now)
        latest = arrival + timedelta(seconds=CLOCK_SKEW_SECONDS)
        return self._sent if self._sent and self._sent <= latest else arrival

    def is_older_than(self, time: datetime | None) -> bool:
        # The time of arrival is known only to the second.
        sent = self._sent or as_datetime(self.now) + timedelta(microseconds=999_999)
        return time is not None and sent < time

    def inputs(self, lot_id: str, state: LotState) -> StateInputs:
        """The plant's, were the lot in that state."""
        before = inputs_of(self.book, self.now)
        return replace(before, states=before.states | {lot_id: state})

    def corrects(self, lot_id: str, *actions: str) -> Json | None:
        """The lot's latest record of any of the actions."""
        found = self.recorded.of_lot(self.book.plant.id, lot_id, actions)
        return reference(found[-1]) if found else None

    def first_recorded(self, lot_id: str) -> int:
        first = self.recorded.of_lot(self.book.plant.id, lot_id, audit.LOT_CHANGES)[0]
        return min(self.now, read_time(first.at))

    @cached_property
    def type_names(self) -> TypeNames:
        return TypeNames(self.book.plant)

    def respelt(self, lot: Lot) -> Lot:
        return self.type_names.respelt(lot)

    def differs_in_type(self, old: Json, new: Json) -> bool:
        spelt = self.type_names.spelling
        return "lot_type" in old and spelt(old["lot_type"]) != spelt(new["lot_type"])

    def data(self, kind: type[M]) -> M:
        return validate(kind, self.event.data, self.book.plant.zone, "data")

    def begun(self) -> dict[str, int]:
        """The lots and demands whose published start has passed, each with its planned end."""
        return self._begun

    @cached_property
    def _begun(self) -> dict[str, int]:
        work = sorted(self.book.published_work(), key=lambda activity: activity.end)
        begun = {a.subject for a in work if a.start < self.now}
        return {a.subject: a.end for a in work if a.subject and a.subject in begun}

    def need_reason(self) -> None:
        if not self.event.reason:
            message = "This event changes what is recorded, and gives no reason."
            raise refuse("reason", self.event.reason, message, "Add the attribute `reason`.")

    def need_past(self, at: int) -> None:
        if at > self.now + CLOCK_SKEW_SECONDS:
            message = f"{iso(at)} is {hours_text(at - self.now)} in the future."
            remedy = "Report it when it has happened, and check the sender's clock and zone."
            raise refuse("data.at", iso(at), message, remedy)


class LotChange(NamedTuple):
    action: str
    lot_id: str
    state: LotState


class PlantChange(NamedTuple):
    action: str
    plant: Plant
    reports: Reports
    old: Any
    new: Any


@dataclass
class Effect:
    """All that an accepted event changes. `summary` describes a submission of many lots.

    `report` is what a report from the floor says, and `corrects` the record that it corrects.
    `reasons` has, by id, why a submission changes that lot.
    """

    lots: list[LotChange] = field(default_factory=list)
    plant: PlantChange | None = None
    summary: Json | None = None
    deviations: list[Deviation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    report: Json | None = None
    corrects: Json | None = None
    reasons: dict[str, str] = field(default_factory=dict)

    @property
    def changes_book(self) -> bool:
        return bool(self.lots or self.plant)

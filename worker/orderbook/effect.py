"""What a handler is given, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from integration.store.books import Book
from schemas.base import Json
from schemas.book import LotState, Reports
from schemas.errors import refuse
from schemas.events import Event
from schemas.plant import Plant
from schemas.schedule import Deviation
from schemas.times import hours_text, iso
from schemas.validation import validate

M = TypeVar("M", bound=BaseModel)

CLOCK_SKEW_SECONDS = 600


@dataclass(frozen=True)
class Request:
    event: Event
    book: Book
    now: int

    def data(self, kind: type[M]) -> M:
        return validate(kind, self.event.data, self.book.plant.zone, "data")

    def begun(self) -> dict[str, int]:
        """The lots and demands whose published start has passed, each with its planned end."""
        work = sorted(self.book.published_work(), key=lambda activity: activity.end)
        begun = {a.subject for a in work if a.start < self.now}
        return {a.subject: a.end for a in work if a.subject and a.subject in begun}

    def need_reason(self) -> None:
        if not self.event.reason:
            message = "This event changes a released lot, and gives no reason."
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
    """All that an accepted event changes. `summary` describes a submission of many lots."""

    lots: list[LotChange] = field(default_factory=list)
    plant: PlantChange | None = None
    summary: Json | None = None
    deviations: list[Deviation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def changes_book(self) -> bool:
        return bool(self.lots or self.plant)

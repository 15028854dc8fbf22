"""The order book: what Lotline has been told about a plant and its lots."""

from typing import Any, Literal

from pydantic import AwareDatetime, Field

from schemas.base import StrictModel, unwritten_at
from schemas.events import CleanActual
from schemas.jsontext import canonical, sha256
from schemas.plant import Downtime, Plant
from schemas.schedule import Activity, Deviation
from schemas.times import Instant

Status = Literal["released", "held", "cancelled", "withdrawn", "started", "completed", "aborted"]
Dropped = Literal["cancelled", "withdrawn"]

NO_HISTORY = '{"memory":{},"work":[]}'


class Actuals(StrictModel):
    """What is reported of one attempt at making a lot. `made` is in the model's unit."""

    started_at: Instant | None = None
    aborted_at: Instant | None = None
    completed_at: Instant | None = None
    made: int | float | None = None
    resource: str | None = None

    @property
    def ended_at(self) -> int | None:
        """An aborted lot that is then closed short has ended at its abort."""
        return self.completed_at if self.aborted_at is None else self.aborted_at

    @property
    def is_reported(self) -> bool:
        return self.started_at is not None or self.ended_at is not None


class Attempt(Actuals):
    """An attempt that was over when its lot was requeued. `work` is the last of it, if known.

    `to_make` is that of the attempt itself.
    """

    requeued_at: Instant
    lot_type: str | None = None
    work: Activity | None = None
    to_make: int | float | None = None


class LotState(Actuals):
    """`data` is the lot, or the demand, as its model defines it; only its id before its release.

    A `closed` one is no longer planned with. It is `reopened` if it had been taken as made, and
    an event came after all. `status` gives way to reports, so a hold is also kept in `on_hold`,
    and a cancellation or withdrawal in `dropped`. `held_at` and `amended_at` (by field) are the
    times of those events. `to_make` stands in for the lot's amount after a requeue.
    `retracted` has the revisions of the book that were made by reports which were taken back.
    """

    status: Status
    data: dict[str, Any]
    deviations: tuple[Deviation, ...] = ()
    closed: bool = False
    reopened: bool = False
    reopened_at: Instant | None = None
    known_at: Instant | None = None
    on_hold: bool = False
    held_at: AwareDatetime | None = None
    amended_at: dict[str, AwareDatetime] | None = None
    dropped: Dropped | None = None
    to_make: int | float | None = None
    earlier: tuple[Attempt, ...] = ()
    retracted: tuple[int, ...] = ()

    @property
    def is_demand(self) -> bool:
        return "demand_id" in self.data

    @property
    def was_released(self) -> bool:
        return len(self.data) > 1

    @property
    def is_held(self) -> bool:
        return self.on_hold or self.status == "held"

    @property
    def is_dropped(self) -> bool:
        return self.status in ("cancelled", "withdrawn")

    @property
    def is_long_made(self) -> bool:
        """Taken as made by work that is no longer remembered."""
        return self.reopened and self.attempt_at(self.reopened_at or 0) is self

    def attempt_at(self, instant: int) -> Actuals:
        """The attempt that was the lot's latest then."""
        return next((one for one in self.earlier if one.requeued_at >= instant), self)

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def changed(self, **fields: Any) -> "LotState":
        return self.model_copy(update=fields)

    def restated(self, **fields: Any) -> "LotState":
        """Changed, with the `status` that follows from its reports, its hold and `dropped`."""
        dropped = self.status if self.is_dropped else self.dropped
        state = self.changed(**{"on_hold": self.is_held, "dropped": dropped} | fields)
        for status, holds in (
            ("completed", state.completed_at is not None),
            ("aborted", state.aborted_at is not None and not state.dropped),
            ("started", state.started_at is not None and state.aborted_at is None),
            (state.dropped, state.dropped is not None),
            ("held", state.on_hold),
        ):
            if holds:
                return state.changed(status=status)
        return state.changed(status="released")


class Reports(StrictModel):
    """What the line has reported of itself. A new configuration leaves it in force."""

    cleans: tuple[CleanActual, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    # These are unwritten until they are set, as the trail has digests.
    # When a configuration last gave a new count, and the lots that were out of stock then.
    counted_at: Instant | None = Field(default=None, exclude_if=lambda at: at is None)
    uncounted: tuple[str, ...] = Field(default=(), exclude_if=lambda lots: not lots)
    # When a configuration last turned `expects_reports` on.
    expected_since: Instant | None = Field(default=None, exclude_if=lambda at: at is None)
    # The line that the plant had alone, to which reports from then that name none were given.
    sole_line: str | None = None
    lines_changed: bool = unwritten_at(False)
    # As in `LotState`, the latest few.
    retracted: tuple[int, ...] = Field(default=(), exclude_if=lambda revisions: not revisions)


def plant_digest(config: str, reports: str) -> str:
    """Binds a plant's stored texts to the audit record that last changed them."""
    return sha256(f"[{config},{reports}]")


def plant_texts(plant: Plant, reports: Reports) -> tuple[str, str]:
    return canonical(plant.as_json()), canonical(reports.as_json())

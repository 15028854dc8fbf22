"""The order book: what Lotline has been told about a plant and its lots."""

from typing import Any, Literal

from pydantic import Field

from schemas.base import Shape
from schemas.events import CleanActual
from schemas.jsontext import canonical, sha256
from schemas.plant import Downtime, Plant
from schemas.schedule import Deviation
from schemas.times import Instant

Status = Literal["released", "held", "cancelled", "withdrawn", "started", "completed"]

NO_HISTORY = '{"memory":{},"work":[]}'


class LotState(Shape):
    """`data` is the lot, or the demand, as its model defines it.

    A `closed` one is no longer planned with. It is `reopened` if it had been taken as made, and
    an actual came after all.
    """

    status: Status
    data: dict[str, Any]
    started_at: Instant | None = None
    completed_at: Instant | None = None
    deviations: tuple[Deviation, ...] = ()
    closed: bool = False
    reopened: bool = False

    @property
    def is_demand(self) -> bool:
        return "demand_id" in self.data

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def changed(self, **fields: Any) -> "LotState":
        return self.model_copy(update=fields)


class Reports(Shape):
    """What the line has reported of itself. A new configuration leaves it in force."""

    cleans: tuple[CleanActual, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    # When a configuration last gave a new count. Unwritten if never, as the trail has digests.
    counted_at: Instant | None = Field(default=None, exclude_if=lambda at: at is None)


def plant_digest(config: str, reports: str) -> str:
    """Binds a plant's stored texts to the audit record that last changed them."""
    return sha256(f"[{config},{reports}]")


def plant_texts(plant: Plant, reports: Reports) -> tuple[str, str]:
    return canonical(plant.as_json()), canonical(reports.as_json())

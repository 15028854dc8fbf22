"""The `filling` model: an aseptic vial filling line."""

from fractions import Fraction
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from schemas import limits
from schemas.base import Count, CountOrZero, Name, PositiveHours, StrictModel, complain
from schemas.changeover import Changeover
from schemas.errors import Fault
from schemas.events import LotEnd, Requeue
from schemas.plant import PIECES, Counted, DatedLot, Plant
from schemas.problem import Problem
from schemas.times import HOUR, Instant, hours_text, seconds

CLEAN, CHANGEOVER, FILL = "CLEAN", "CHANGEOVER", "FILL"


class FillingLot(DatedLot):
    headers: ClassVar[dict[str, tuple[str, ...]]] = {
        "vials": (
            *("vial count", "vial qty", "vial quantity", "number of vials", "no of vials"),
            *("quantity", "qty", "order quantity", "order qty", "planned quantity", "count"),
            *("units", "pieces", "pcs", "lot size", "batch size"),
            *("menge", "anzahl", "stückzahl", "quantité", "cantidad", "quantità"),
        )
    }
    counted: ClassVar[Counted | None] = Counted("vials", ("vial", "vials", *PIECES, "vi", "vl"))
    amount_field: ClassVar[str | None] = "vials"

    vials: Count
    due: Instant | None = None


class FillingEnd(LotEnd):
    made: CountOrZero | None = Field(None, alias="vials_filled")


class FillingRequeue(Requeue):
    wanted: Count | None = Field(None, alias="vials")


@lru_cache(maxsize=64)
def _exactly(rate: float) -> Fraction:
    return Fraction(str(rate))


class FillingPlant(Plant):
    model: Literal["filling"] = "filling"
    fill_rate_vph: Annotated[float, Field(strict=True, ge=0.001, le=limits.COUNT)] = 19_920.0
    clean_hours: PositiveHours = 24.0
    min_clean_hours: PositiveHours | None = None
    window_hours: PositiveHours = 120.0
    changeover: Changeover = Changeover()

    @model_validator(mode="after")
    def _a_planned_clean_counts(self) -> Self:
        if (least := self.min_clean_hours) is not None and least > self.clean_hours:
            remedy = f"Give at most clean_hours, {self.clean_hours:g}."
            raise complain("min_clean_hours", least, "No planned clean would count.", remedy)
        return self

    @property
    def lot_types(self) -> frozenset[str]:
        return self.changeover.lot_types

    def lot_faults(self, lot: FillingLot) -> list[Fault]:
        window, rate = seconds(self.window_hours), _exactly(self.fill_rate_vph)
        most = window * rate.numerator // (HOUR * rate.denominator)
        if lot.vials <= most:
            return []
        need = hours_text(float(lot.vials * HOUR / rate))
        lasts = hours_text(window)
        need = f"just over {need}" if need == lasts else need
        message = f"Lot {lot.lot_id}: {lot.vials:,} vials need {need}, but a clean lasts {lasts}."
        return [Fault("vials", lot.vials, message, f"Split it into lots of at most {most:,}.")]


class LineState(StrictModel):
    """A line in the middle of a block. `cleaned_at` is the end of its clean."""

    cleaned_at: Instant
    last_type: Name | None = None


class FillingProblem(Problem):
    plant: FillingPlant
    lots: Annotated[tuple[FillingLot, ...], Field(max_length=2 * limits.OPEN_LOTS)]
    state: LineState | None = None

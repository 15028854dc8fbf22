"""The `filling` model: an aseptic vial filling line."""

from fractions import Fraction
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from schemas import limits
from schemas.base import Count, Name, PositiveHours, Shape
from schemas.changeover import Changeover
from schemas.errors import Fault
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

    vials: Count
    due: Instant | None = None


class FillingPlant(Plant):
    model: Literal["filling"] = "filling"
    fill_rate_vph: Annotated[float, Field(strict=True, ge=0.001, le=limits.COUNT)] = 19_920.0
    clean_hours: PositiveHours = 24.0
    window_hours: PositiveHours = 120.0
    changeover: Changeover = Changeover()

    def lot_faults(self, lot: FillingLot) -> list[Fault]:
        window, rate = seconds(self.window_hours), Fraction(str(self.fill_rate_vph))
        most = window * rate.numerator // (HOUR * rate.denominator)
        if lot.vials <= most:
            return []
        need = hours_text(float(lot.vials * HOUR / rate))
        lasts = hours_text(window)
        need = f"just over {need}" if need == lasts else need
        message = f"Lot {lot.lot_id}: {lot.vials:,} vials need {need}, but a clean lasts {lasts}."
        return [Fault("vials", lot.vials, message, f"Split it into lots of at most {most:,}.")]


class LineState(Shape):
    """A line in the middle of a block. `cleaned_at` is the end of its clean."""

    cleaned_at: Instant
    last_type: Name | None = None


class FillingProblem(Problem):
    plant: FillingPlant
    lots: Annotated[tuple[FillingLot, ...], Field(max_length=2 * limits.OPEN_LOTS)]
    state: LineState | None = None

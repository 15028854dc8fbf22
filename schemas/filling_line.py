"""One line of a filling plant: what a configuration says of it, and what then holds for it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Annotated, Any

from pydantic import Field

from schemas import limits
from schemas.base import Count, Hours, Name, PositiveHours, StrictModel
from schemas.calendar import ENDLESS, Calendar, LineCalendar
from schemas.changeover import ChangeoverOverride, LineChangeover
from schemas.clean_between import EntryNames
from schemas.names import ANY_OTHER
from schemas.times import HOUR, seconds

Rate = Annotated[float, Field(strict=True, ge=0.001, le=limits.COUNT)]

# Of `clean_hours`, what a reported clean must last unless `min_clean_hours` is given.
_WHOLE_SHARE = 0.95


class LineLimits(StrictModel):
    """What a plant may give for all its lines, and a line for itself. None sets no limit."""

    min_clean_hours: PositiveHours | None = None
    types: Annotated[tuple[Name, ...], Field(max_length=limits.PRODUCTS)] | None = None
    rates: Annotated[dict[Name, Rate], Field(max_length=limits.PRODUCTS)] | None = None
    max_lots_per_block: Count | None = None
    clean_hold_hours: Hours | None = None
    dirty_hold_hours: Hours | None = None


class FillingLine(LineLimits):
    """Each field that is given replaces the plant's. `changeover` does so field by field."""

    id: Name
    fill_rate_vph: Rate | None = None
    clean_hours: PositiveHours | None = None
    window_hours: PositiveHours | None = None
    changeover: ChangeoverOverride | None = None
    calendar: LineCalendar | None = None


@dataclass(frozen=True, eq=False)
class LineSpec:
    """A line with the plant's defaults filled in, and its times in seconds."""

    id: str
    rate: float
    rates: dict[str, float]
    types: frozenset[str] | None
    clean: int
    min_clean: int
    window: int
    changeover: LineChangeover
    barred: frozenset[tuple[str, str]]  # the entries of `clean_between` that apply
    entry_names: EntryNames
    max_lots: int | None
    clean_hold: int | None
    dirty_hold: int | None
    calendar: Calendar | None

    @classmethod
    def of(cls, line: FillingLine, plant: Any) -> "LineSpec":
        def given(name: str) -> Any:
            own = getattr(line, name)
            return getattr(plant, name) if own is None else own

        def span(name: str) -> int | None:
            return None if given(name) is None else seconds(given(name))

        changeover, types = plant.line_changeovers[line.changeover], given("types")
        return cls(
            id=line.id,
            rate=given("fill_rate_vph"),
            rates=given("rates") or {},
            types=None if types is None else frozenset(types),
            clean=seconds(given("clean_hours")),
            min_clean=seconds(given("min_clean_hours") or given("clean_hours") * _WHOLE_SHARE),
            window=seconds(given("window_hours")),
            changeover=changeover,
            barred=changeover.barred,
            entry_names=plant.entry_names,
            max_lots=given("max_lots_per_block"),
            clean_hold=span("clean_hold_hours"),
            dirty_hold=span("dirty_hold_hours"),
            calendar=line.calendar.within(plant.calendar) if line.calendar else plant.calendar,
        )

    @property
    def longest_open(self) -> int:
        return self.calendar.longest_stretch if self.calendar else ENDLESS

    @property
    def limits_blocks(self) -> bool:
        """Whether more than the last type matters of what has run since a clean."""
        return bool(self.barred or self.max_lots)

    @property
    def is_plain(self) -> bool:
        """Whether window and changeovers are all that it asks of a block."""
        holds = (self.clean_hold, self.dirty_hold)
        return not (self.limits_blocks or self.calendar) and holds == (None, None)

    def is_qualified(self, lot_type: str) -> bool:
        return self.types is None or lot_type in self.types

    def exact_rate(self, lot_type: str) -> tuple[int, int]:
        """So many vials in so many seconds."""
        return _exactly(self.rates.get(lot_type, self.rate))

    def needs_clean(self, before: str, after: str) -> bool:
        """Whether `clean_between` bars `after` once `before` has run."""
        wild = (ANY_OTHER,) * (before != after)
        befores, afters = self.entry_names.of(before) + wild, self.entry_names.of(after) + wild
        return not self.barred.isdisjoint(product(befores, afters))


@lru_cache(maxsize=16_384)
def _exactly(rate: float) -> tuple[int, int]:
    vials, hours = Fraction(str(rate)).as_integer_ratio()
    return vials, hours * HOUR

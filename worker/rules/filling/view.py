"""A filling schedule read as blocks: for each fill, the clean and the fill that came before."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from schemas.filling import CHANGEOVER, CLEAN, FILL, FillingLot, FillingPlant, FillingProblem
from schemas.problem import Residue
from schemas.schedule import Activity
from schemas.times import HOUR, seconds
from worker.rules.base import Stops, View


class Durations:
    """The plant's times in seconds."""

    def __init__(self, plant: FillingPlant) -> None:
        self.clean = seconds(plant.clean_hours)
        self.window = seconds(plant.window_hours)
        self._vials, self._hours = Fraction(str(plant.fill_rate_vph)).as_integer_ratio()
        self._changeover = plant.changeover

    def fill(self, lot: FillingLot) -> int:
        whole, rest = divmod(lot.vials * HOUR * self._hours, self._vials)
        return whole + (rest > 0)

    def changeover(self, before: str | None, after: str) -> int:
        return 0 if before is None else self._changeover.between(before, after)


@dataclass(slots=True)
class Run:
    """A fill of a known lot, with the condition in which it finds the line."""

    fill: Activity
    lot: FillingLot
    cleaned_at: int | None
    type_before: str | None
    changed_over: int


class LineView(View[FillingProblem]):
    plant: FillingPlant
    lots: dict[str, FillingLot]

    def _read_schedule(self) -> None:
        self.durations = Durations(self.plant)
        self.line_stops = self.stops[self.plant.id]
        self.breaks = Stops(entry for entry in self.plant.downtime if entry.breaks_clean)
        self.runs: list[Run] = []
        self.cleaned_at: int | None = None
        self.last_types: tuple[str, ...] = ()
        self._walk()

    def _walk(self) -> None:
        """Fill `runs`, and leave `cleaned_at` and `last_types` as the last activity does."""
        state, changed_over = self.problem.state, 0
        stated = (state.last_type,) if state and state.last_type else ()
        if state:
            self.cleaned_at, self.last_types = state.cleaned_at, stated
        for activity in self.with_residues(self.activities):
            if isinstance(activity, Residue):
                self.last_types, changed_over = activity.lot_types, 0
                self.cleaned_at = None if activity.needs_clean else self.cleaned_at
            elif activity.kind == CHANGEOVER:
                changed_over += activity.end - activity.start
            elif activity.kind == CLEAN:
                self.cleaned_at, changed_over = activity.end, 0
                self.last_types = stated if self.is_stated_clean(activity) else ()
            elif activity.kind == FILL and (lot := self.lots.get(activity.lot_id or "")):
                before = self.worst_before(lot)
                self.runs.append(Run(activity, lot, self.cleaned_at, before, changed_over))
                self.last_types, changed_over = (lot.lot_type,), 0

    @property
    def last_type(self) -> str | None:
        """The first of `last_types`. Use `worst_before` where the line may be in doubt."""
        return next(iter(self.last_types), None)

    def worst_before(self, lot: FillingLot) -> str | None:
        """Of the types that may be on the line, the one that needs the longest changeover."""
        if len(self.last_types) == 1:
            return self.last_types[0]
        change = self.durations.changeover
        return max(self.last_types, key=lambda name: change(name, lot.lot_type), default=None)

    def is_stated_clean(self, activity: Activity) -> bool:
        """The clean that the problem's `state` reports, which a schedule may show."""
        state = self.problem.state
        return state is not None and activity.kind == CLEAN and activity.end == state.cleaned_at

    def is_new(self, activity: Activity) -> bool:
        return super().is_new(activity) and not self.is_stated_clean(activity)

    def may_move(self, fixed: Activity) -> bool:
        # When a lot takes a freed slot, the changeover after it is another one.
        waiting = fixed.kind == CHANGEOVER and fixed.start >= self.problem.start
        return waiting and fixed.for_lot in self._lots_behind_new_fills

    @cached_property
    def _lots_behind_new_fills(self) -> set[str]:
        neighbours = zip(self.runs, self.runs[1:], strict=False)
        return {after.lot.lot_id for before, after in neighbours if self.is_new(before.fill)}

    def end_behind_new_clean(self, lot: FillingLot, free_at: int) -> int:
        """When the lot would end if a clean and its fill ran back to back, from `free_at` on."""
        length = self.durations.clean + self.durations.fill(lot)
        earliest = max(free_at, (lot.not_before or 0) - self.durations.clean)
        return self.line_stops.clear_from(earliest, length) + length

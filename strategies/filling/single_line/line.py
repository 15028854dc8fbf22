"""A filling problem as the strategies see it: numbered lots, whole seconds, a line that is free."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Protocol, Self

from schemas.filling import CLEAN, FILL, FillingLot, FillingProblem
from schemas.problem import Residue
from schemas.schedule import Activity
from schemas.times import HOUR, seconds
from strategies.common.changeovers import changeover_seconds
from strategies.common.spans import NEVER, Stops

# Lot numbers in running order. blocks[0] joins the open block and may be empty.
Blocks = list[list[int]]

CLEANED = -1  # in place of the last type, when nothing was filled since the clean
_DENSE_TYPES = 200


class Row(Protocol):
    def __getitem__(self, lot_type: int, /) -> int: ...


class _SparseRow(dict[int, int]):
    usual = 0

    def __missing__(self, lot_type: int) -> int:
        return self.usual


@dataclass(frozen=True, eq=False)
class Line:
    """The open lots that fit a window, and the line as the fixed work leaves it."""

    problem: FillingProblem
    lots: list[FillingLot]
    too_long: list[FillingLot]
    fills: list[int]
    types: list[int]
    ready: list[int]
    dues: list[int]
    deadlines: list[int]
    weights: list[float]
    type_numbers: dict[str, int]
    clean: int
    window: int
    same: int
    different: int
    pairs: dict[tuple[int, int], int]
    stops: Stops
    breaks: Stops
    free: int
    cleaned_at: int
    last_type: int
    opening_counts: bool  # whether the open block is a block only once a new lot joins it
    fixed_end: int
    fixed_lateness: float

    @cached_property
    def changes(self) -> list[Row]:
        """`changes[before][after]` is a changeover's length; `before` may be CLEANED."""
        count = len(self.type_numbers)
        rows = [_row(count, self.different) for _ in range(count)]
        for lot_type, row in enumerate(rows):
            row[lot_type] = self.same
        for (before, after), length in self.pairs.items():
            rows[before][after] = length
        return [*rows, _row(count, 0)]

    @cached_property
    def expiry(self) -> int:
        """When the last fill of the open block must end."""
        return self.expiry_of(self.cleaned_at)

    def expiry_of(self, cleaned_at: int) -> int:
        return min(cleaned_at + self.window, self.breaks.next_start(cleaned_at))

    @cached_property
    def has_dues(self) -> bool:
        return min(self.dues, default=NEVER) < NEVER

    @cached_property
    def has_deadlines(self) -> bool:
        return min(self.deadlines, default=NEVER) < NEVER

    @cached_property
    def has_waits(self) -> bool:
        return bool(self.stops.ends) or max(self.ready, default=self.free) > self.free

    @cached_property
    def timeless(self) -> bool:
        """Whether a block takes and costs the same whenever it runs."""
        return not (self.has_dues or self.has_deadlines or self.has_waits)

    def padded(self, pad: int) -> Self:
        """The same line with a shorter window, though long enough for every lot."""
        return replace(self, window=max([self.window - pad, *self.fills])) if pad else self

    def only(self, lots: Sequence[int]) -> Self:
        """The same line with just these lots, which are numbered anew in that order."""
        names = ("lots", "fills", "types", "ready", "dues", "deadlines", "weights")
        return replace(self, **{n: [getattr(self, n)[lot] for lot in lots] for n in names})  # type: ignore[arg-type]


def _row(count: int, usual: int) -> list[int] | _SparseRow:
    if count <= _DENSE_TYPES:
        return [usual] * count
    row = _SparseRow()
    row.usual = usual
    return row


def read_line(problem: FillingProblem) -> Line:
    plant = problem.plant
    by_id = {lot.lot_id: lot for lot in problem.lots}
    fixed = sorted(problem.fixed, key=lambda activity: (activity.start, activity.end))
    done = [(a, by_id[a.lot_id]) for a in fixed if a.kind == FILL and a.lot_id in by_id]
    done_ids = {lot.lot_id for _, lot in done}
    window = seconds(plant.window_hours)
    vials, hours = Fraction(str(plant.fill_rate_vph)).as_integer_ratio()
    most = window * vials // (HOUR * hours)
    open_lots = [lot for lot in problem.lots if lot.lot_id not in done_ids]
    lots = [lot for lot in open_lots if lot.vials <= most]

    cleaned_at, last_types, filled = _open_block(problem, fixed, by_id)
    numbers: dict[str, int] = {}
    types = [numbers.setdefault(lot.lot_type, len(numbers)) for lot in lots]
    # Where one of several types may be on the line, their worst counts as a type of its own.
    last = numbers.setdefault("\n".join(last_types), len(numbers)) if last_types else CLEANED
    fixed_end = max([problem.start, *(activity.end for activity in fixed)])
    free = max([fixed_end, cleaned_at, *(residue.until for residue in problem.residues)])
    same, different = (
        seconds(plant.changeover.same_hours),
        seconds(plant.changeover.different_hours),
    )
    pairs = {
        (numbers[pair.from_type], numbers[pair.to_type]): length
        for pair in plant.changeover.pairs
        if pair.from_type in numbers and pair.to_type in numbers
        if (length := seconds(pair.hours))
        != (same if pair.from_type == pair.to_type else different)
    }
    if len(last_types) > 1:
        worst = {n: changeover_seconds(plant.changeover, last_types, t) for t, n in numbers.items()}
        pairs |= {(last, n): most for n, most in worst.items() if n != last and most != different}
    downtime = [entry for entry in plant.downtime if entry.resource in (None, plant.id)]
    return Line(
        problem=problem,
        lots=lots,
        too_long=[lot for lot in open_lots if lot.vials > most],
        fills=[-(-lot.vials * HOUR * hours // vials) for lot in lots],
        types=types,
        ready=[lot.not_before or 0 for lot in lots],
        dues=[NEVER if lot.due is None else lot.due for lot in lots],
        deadlines=[NEVER if lot.deadline is None else lot.deadline for lot in lots],
        weights=[lot.priority for lot in lots],
        type_numbers=numbers,
        clean=seconds(plant.clean_hours),
        window=window,
        same=same,
        different=different,
        pairs=pairs,
        stops=Stops((entry.start, entry.end) for entry in downtime if entry.end > free),
        breaks=Stops((entry.start, entry.end) for entry in downtime if entry.breaks_clean),
        free=free,
        cleaned_at=cleaned_at,
        last_type=last,
        opening_counts=not filled,
        fixed_end=fixed_end,
        fixed_lateness=sum(
            lot.priority * max(0, fill.end - lot.due) for fill, lot in done if lot.due is not None
        ),
    )


def _open_block(
    problem: FillingProblem, fixed: list[Activity], by_id: dict[str, FillingLot]
) -> tuple[int, tuple[str, ...], bool]:
    """The end of the last clean, the types that may be last, and whether a fixed fill follows."""
    state = problem.state
    stated: tuple[str, ...] = (state.last_type,) if state and state.last_type else ()
    cleaned_at, last_types, filled = state.cleaned_at if state else -NEVER, stated, False
    timed: list[tuple[int, Activity | Residue]] = [(r.until, r) for r in problem.residues]
    for _, one in sorted([*timed, *((a.start, a) for a in fixed)], key=lambda pair: pair[0]):
        if isinstance(one, Residue):
            cleaned_at, last_types = -NEVER if one.needs_clean else cleaned_at, one.lot_types
        elif one.kind == CLEAN:
            cleaned_at, filled = one.end, False
            last_types = stated if state and state.cleaned_at == cleaned_at else ()
        elif one.kind == FILL and one.lot_id in by_id:
            last_types, filled = (by_id[one.lot_id].lot_type,), True
    return cleaned_at, last_types, filled

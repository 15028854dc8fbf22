"""The stock of a running packing plant: a base, and what each open lot and demand changes of it.

The base is the last count, with the lots and demands that were closed since. A lot that is in
the base and is no longer to be had, as when it is held, takes its unit out again. So a unit
counts once, whatever the order of the events.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

from schemas.base import Json
from schemas.book import Actuals, Attempt, LotState
from schemas.packing import PackingDemand, PackingPlant
from schemas.schedule import Activity
from worker.plant_state.operations import Operation
from worker.plant_state.timeline import Timeline


class _Move(NamedTuple):
    at: int
    is_shipment: bool
    name: str
    lot_type: str
    units: int


class Stock:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._inputs = timeline, timeline.inputs
        inputs, memory = self._inputs, self._inputs.memory
        self._counted_at = inputs.counted_at
        current = "stock" in memory and memory.get("counted_at") == inputs.counted_at
        self._base = memory["stock"] if current else cast(PackingPlant, inputs.plant).stock
        # Lots that were held only after their unit had left with a shipment that is now closed.
        # Each has the time when that was found.
        self._left: dict[str, int] = memory.get("left", {}) if current else {}
        self._runs = {op.lot_id: op for op in (*timeline.shown, *timeline.hidden)}

    def adds(self, run: Operation) -> bool:
        """Whether the run adds a unit to the base, so that a schedule may show it."""
        state = self._inputs.states[run.lot_id]
        return self._is_good(run.lot_id, state) and self._in_base(run.lot_id) is not state

    def takes(self, ship: Activity) -> bool:
        # At the instant of a count, a lot has ended, but a shipment has yet to leave.
        return self._counted_at is None or ship.end >= self._counted_at

    def shipped(self, ships: Iterable[Activity]) -> list[Activity]:
        """Those whose time has passed. Where reports are expected, a unit must be there for it."""
        inputs = self._inputs
        passed = [ship for ship in ships if ship.start < inputs.now]
        if not inputs.plant.expects_reports:
            return passed
        known = {a.demand_id for a in inputs.former if a.state == "unconfirmed"}
        while short := self._walk(self._moves(passed))[1] - known:
            first = next(ship for ship in passed if ship.demand_id in short)
            passed.remove(first)
        return passed

    def without(self, shown: Collection[str | None], shipped: Sequence[Activity]) -> dict[str, int]:
        """The stock before the lots and shipments that the schedule shows."""
        return self._walk(move for move in self._moves(shipped) if not _is_shown(move, shown))[0]

    def memory(self, lots_to_close: Collection[str], shipped: Sequence[Activity]) -> Json:
        """The base, once these lots and demands are closed."""
        states, closed = self._inputs.states, set(lots_to_close)
        moves = [move for move in self._moves(shipped) if move.name in closed]
        left = {i: at for i, at in self._left.items() if i in states and i not in closed}
        base = self._walk(moves)[0]
        for name, run in self._runs.items():
            state, lot_type = states.get(name), run.lot_type or ""
            if state and state.is_held and self._in_base(name) is None:
                with_it = [*moves, _Move(run.end, False, name, lot_type, 1)]
                if self._walk(with_it)[0][lot_type] == base.get(lot_type, 0):
                    left[name], moves = self._inputs.now, with_it
        memory = {"counted_at": self._counted_at, "stock": base}
        return memory | ({"left": left} if left else {})

    def _moves(self, shipped: Iterable[Activity]) -> Iterator[_Move]:
        inputs = self._inputs
        for name, lot in inputs.released.items():
            state, run = inputs.states[name], self._runs.get(name)
            if not (run or state.reopened or state.earlier):
                continue
            lot_type, at = getattr(lot, "lot_type", ""), run.end if run else 0
            has = self._is_good(name, state) and (run is not None or state.is_long_made)
            counted = self._in_base(name)
            if has and counted is not state:
                yield _Move(at, False, name, lot_type, 1)
            if counted and not (has and counted is state) and name not in self._left:
                former = counted.lot_type if isinstance(counted, Attempt) else None
                yield _Move(self._counted_at or 0, False, name, former or lot_type, -1)
        for ship in filter(self.takes, shipped):
            demand = cast(PackingDemand, inputs.demands[ship.demand_id or ""])
            yield _Move(ship.end, True, demand.demand_id, demand.lot_type, -demand.quantity)

    def _walk(self, moves: Iterable[_Move]) -> tuple[dict[str, int], set[str]]:
        """The stock after them, and the shipments that it did not cover. It is never negative."""
        stock, short = Counter(self._base), set()
        for move in sorted(moves):
            if move.is_shipment and stock[move.lot_type] + move.units < 0:
                short.add(move.name)
            stock[move.lot_type] = max(0, stock[move.lot_type] + move.units)
        return dict(sorted(stock.items())), short

    def _is_good(self, name: str, state: LotState) -> bool:
        made = state.made != 0 if state.aborted_at is None else state.made == 1
        is_usable = not (state.is_held or state.is_dropped or state.status == "aborted")
        return made and is_usable and name not in self._timeline.stalled

    def _in_base(self, name: str) -> Actuals | None:
        """The attempt at the lot whose unit the base has, or had until it was shipped."""
        count, state, run = self._counted_at, self._inputs.states[name], self._runs.get(name)
        if name in self._left:
            return state.attempt_at(self._left[name])
        if state.reopened and (count is None or (state.reopened_at or 0) > count):
            attempt = _when_reopened(state)
            return attempt if attempt.made != 0 else None
        if count is None or name in self._inputs.uncounted:
            return None
        attempt = state.attempt_at(count)
        work = attempt.work if isinstance(attempt, Attempt) else run
        ended = work.end <= count if work else state.reopened and attempt is _when_reopened(state)
        return attempt if ended and attempt.aborted_at is None and attempt.made != 0 else None


def _when_reopened(state: LotState) -> Actuals:
    return state.attempt_at(state.reopened_at or 0)


def _is_shown(move: _Move, shown: Collection[str | None]) -> bool:
    """A schedule shows a lot's unit being made, but never an earlier one being taken out."""
    return move.name in shown and (move.is_shipment or move.units > 0)

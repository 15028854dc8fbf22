"""The stock of a running packing plant: a base, and what each open lot and demand changes of it.

The base is the last count, with the lots and demands that were closed since. A lot that is in
the base and is no longer to be had, as when it is held, takes its unit out again. So a unit
counts once, whatever the order of the events.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

from schemas.base import Json
from schemas.book import LotState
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
        self._timeline, self._situation = timeline, timeline.situation
        situation, memory = self._situation, self._situation.memory
        self._counted_at = situation.counted_at
        current = "stock" in memory and memory.get("counted_at") == situation.counted_at
        self._base = memory["stock"] if current else cast(PackingPlant, situation.plant).stock
        # Lots that were held only after their unit had left with a shipment that is now closed.
        self._left: set[str] = set(memory.get("left", ())) if current else set()
        self._runs = {op.lot_id: op for op in (*timeline.shown, *timeline.hidden)}

    def adds(self, run: Operation) -> bool:
        """Whether the run adds a unit to the base, so that a schedule may show it."""
        state = self._situation.states[run.lot_id]
        return self._is_good(run.lot_id, state) and not self._in_base(run.lot_id, state)

    def takes(self, ship: Activity) -> bool:
        # At the instant of a count, a lot has ended, but a shipment has yet to leave.
        return self._counted_at is None or ship.end >= self._counted_at

    def shipped(self, ships: Iterable[Activity]) -> list[Activity]:
        """Those whose time has passed. Where reports are expected, a unit must be there for it."""
        situation = self._situation
        passed = [ship for ship in ships if ship.start < situation.now]
        if not situation.plant.expects_reports:
            return passed
        known = {a.demand_id for a in situation.former if a.state == "unconfirmed"}
        while short := self._walk(self._moves(passed))[1] - known:
            first = next(ship for ship in passed if ship.demand_id in short)
            passed.remove(first)
        return passed

    def without(self, shown: Collection[str | None], shipped: Sequence[Activity]) -> dict[str, int]:
        """The stock before the lots and shipments that the schedule shows."""
        return self._walk(move for move in self._moves(shipped) if move.name not in shown)[0]

    def memory(self, closing: Collection[str], shipped: Sequence[Activity]) -> Json:
        """The base, once these lots and demands are closed."""
        states, closed = self._situation.states, set(closing)
        moves = [move for move in self._moves(shipped) if move.name in closed]
        left = {name for name in self._left if name in states and name not in closed}
        base = self._walk(moves)[0]
        for name, run in self._runs.items():
            state = states.get(name)
            if state and state.is_held and name not in left and not self._in_base(name, state):
                with_it = [*moves, _Move(run.end, False, name, run.lot_type or "", 1)]
                if self._walk(with_it)[0].get(run.lot_type or "", 0) == base.get(
                    run.lot_type or "", 0
                ):
                    left.add(name)
                    moves = with_it
        memory = {"counted_at": self._counted_at, "stock": base}
        return memory | ({"left": sorted(left)} if left else {})

    def _moves(self, shipped: Iterable[Activity]) -> Iterator[_Move]:
        situation = self._situation
        for name, lot in situation.released.items():
            state, run = situation.states[name], self._runs.get(name)
            if not (run or state.reopened or state.earlier) or name in self._left:
                continue
            lot_type, at = getattr(lot, "lot_type", ""), run.end if run else 0
            has = self._is_good(name, state) and (run is not None or state.is_long_made)
            had = self._in_base(name, state)
            if has and not had:
                yield _Move(at, False, name, lot_type, 1)
            elif had and not has:
                former = state.earlier[0].lot_type if state.earlier else None
                yield _Move(self._counted_at or 0, False, name, former or lot_type, -1)
        for ship in filter(self.takes, shipped):
            demand = cast(PackingDemand, situation.demands[ship.demand_id or ""])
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

    def _in_base(self, name: str, state: LotState) -> bool:
        count, run = self._counted_at, self._runs.get(name)
        if name in self._left:
            return True
        if state.reopened and (count is None or (state.reopened_at or 0) > count):
            return state.made != 0
        if count is None or name in self._situation.uncounted:
            return False
        if attempt := next((one for one in state.earlier if one.requeued_at >= count), None):
            ended = attempt.work.end <= count if attempt.work else state.reopened
            return ended and attempt.aborted_at is None and attempt.made != 0
        ended = run.end <= count if run else state.is_long_made
        return ended and state.aborted_at is None and state.made != 0

"""The stock of a running plant: its last count, and all that was made and shipped since."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import cast

from schemas.base import Json
from schemas.packing import PROCESS, SHIP, PackingDemand, PackingPlant
from schemas.schedule import Activity
from worker.rules.carry import REMEMBERED_SECONDS, Situation, to_remember


def moves_stock(situation: Situation, activity: Activity) -> bool:
    """Not if the count or the memory already holds its effect, or if its unit is on hold."""
    counted_at, state = situation.counted_at, situation.states.get(activity.subject or "")
    if state is None or state.status == "held":
        return False
    if counted_at is not None and _before_count(activity, counted_at):
        return False
    # A reopened lot was added when it was closed, unless a count has replaced that sum since.
    recounted = counted_at is not None and counted_at >= activity.end - REMEMBERED_SECONDS
    return recounted or not state.reopened


def stock_after(situation: Situation, past: Iterable[Activity]) -> dict[str, int]:
    memory = situation.memory
    current = "stock" in memory and memory.get("counted_at") == situation.counted_at
    stock = Counter(memory["stock"] if current else cast(PackingPlant, situation.plant).stock)
    moving = (activity for activity in past if moves_stock(situation, activity))
    for activity in sorted(moving, key=lambda a: (a.end, a.kind == SHIP)):
        if activity.kind == PROCESS:
            stock[situation.states[activity.lot_id or ""].data["lot_type"]] += 1
        else:
            demand = cast(PackingDemand, situation.demands[activity.demand_id or ""])
            stock[demand.lot_type] = max(0, stock[demand.lot_type] - demand.quantity)
    return dict(sorted(stock.items()))


def memory_of(situation: Situation, past: Sequence[Activity]) -> Json:
    """The stock after the work that is about to be forgotten."""
    kept = set(to_remember(situation, past)[0])
    forgotten = (activity for activity in past if activity not in kept)
    return {"counted_at": situation.counted_at, "stock": stock_after(situation, forgotten)}


def _before_count(activity: Activity, counted_at: int) -> bool:
    # At the instant of the count, a lot has ended, but a shipment has yet to leave.
    return activity.end < counted_at if activity.kind == SHIP else activity.end <= counted_at

"""When silence would next call for a new plan, on a plant that expects reports."""

from collections.abc import Iterable, Mapping

from schemas.book import LotState
from schemas.schedule import Activity
from worker.plant_state.operations import tolerance


def next_report_due(
    work: Iterable[Activity], states: Mapping[str, LotState], now: int
) -> int | None:
    """The first time after `now` at which a start or an end in this schedule would be overdue."""
    firsts: dict[str, Activity] = {}
    lasts: dict[str, Activity] = {}
    for activity in work:
        if activity.lot_id and activity.start < activity.end:
            firsts.setdefault(activity.lot_id, activity)
            lasts[activity.lot_id] = activity
    times = []
    for lot_id, first in firsts.items():
        state, last = states.get(lot_id), lasts[lot_id]
        if state and state.ended_at is None:
            awaited = first.start if state.started_at is None else last.end
            times.append(awaited + tolerance(last.end - first.start) + 1)
    return min((time for time in times if time > now), default=None)

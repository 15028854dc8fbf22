"""The figures of a filling schedule."""

from collections import Counter
from math import fsum

from schemas.filling import CHANGEOVER, CLEAN, FILL
from schemas.times import HOUR, hours
from worker.rules.base import Figures
from worker.rules.filling.view import LineView


def measure(view: LineView) -> Figures:
    spent: Counter[str] = Counter()
    for activity in view.activities:
        spent[activity.kind] += activity.end - activity.start
    overdue = [
        run.lot.priority * (run.fill.end - run.lot.due)
        for run in view.runs
        if run.lot.due is not None and run.fill.end > run.lot.due
    ]
    lateness, makespan = fsum(overdue), view.end - view.problem.start
    blocks = len({run.cleaned_at for run in view.runs})
    offered = blocks * view.durations.window
    dated = any(lot.due is not None for lot in view.problem.lots)
    left_out = (view.lots[left.id] for left in view.unscheduled if left.id in view.lots)
    return Figures(
        objective="weighted_lateness_hours" if dated else "makespan_hours",
        value=(lateness if dated else makespan) / HOUR,
        costs=(lateness / HOUR, makespan / HOUR, blocks, spent[CHANGEOVER] / HOUR),
        left_out_weight=fsum(lot.priority for lot in left_out),
        kpis={
            "makespan_hours": hours(makespan),
            "weighted_lateness_hours": hours(lateness),
            "late_lots": len(overdue),
            "blocks": blocks,
            "clean_hours": hours(spent[CLEAN]),
            "changeover_hours": hours(spent[CHANGEOVER]),
            "fill_hours": hours(spent[FILL]),
            "idle_hours": hours(makespan - _busy_from_start(view)),
            "window_utilization": round((spent[FILL] + spent[CHANGEOVER]) / (offered or 1), 4),
        },
    )


def _busy_from_start(view: LineView) -> int:
    busy, reached = 0, view.problem.start
    for activity in view.activities:
        if activity.end > reached:
            busy += activity.end - max(reached, activity.start)
            reached = activity.end
    return busy

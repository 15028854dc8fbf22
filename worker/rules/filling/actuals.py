"""What the line has reported, as activities. An end that is not reported is inferred."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import cast

from schemas.filling import CLEAN, FILL, FillingLot
from schemas.schedule import Activity, State
from worker.rules.base import in_order
from worker.rules.carry import Situation
from worker.rules.filling.view import Durations


def reported_fills(situation: Situation, durations: Durations) -> list[Activity]:
    planned = {a.lot_id: a for a in situation.former if a.kind == FILL}
    states = {i: situation.states[i] for i in situation.lots}
    reported = {i: state for i, state in states.items() if state.status != "released"}
    starts = sorted(s.started_at for s in reported.values() if s.started_at is not None)
    ends = sorted(
        [s.completed_at for s in reported.values() if s.completed_at is not None]
        + [clean.at for clean in situation.cleans]
    )
    marks = sorted(starts + ends)
    fills = []
    for lot_id, state in reported.items():
        lot = cast(FillingLot, situation.lots[lot_id])
        start, end = state.started_at, state.completed_at
        if start is None:
            assert end is not None
            plan = planned.get(lot_id)
            followed = plan and (plan.state == "completed" or 0 <= end - plan.end < _length(plan))
            start = plan.start if plan and followed else end - durations.fill(lot)
            start = max([start, *marks[: bisect_left(marks, end)][-1:]])
        if end is None:
            # It runs for its duration, unless the line has since reported other work.
            later = bisect_right(marks, start)
            end = min([start + durations.fill(lot), *marks[later : later + 1]])
        status: State = "started" if state.completed_at is None else "completed"
        line = situation.plant.id
        fills.append(Activity(FILL, line, start, end, lot_id, lot.lot_type, state=status))
    return in_order(fills)


def reported_cleans(
    situation: Situation, durations: Durations, fills: Sequence[Activity]
) -> list[Activity]:
    """`fills` are the reported ones. No clean began before the work ahead of it ended."""
    former = situation.former
    cleans = [a for a in former if a.kind == CLEAN]
    found: list[Activity] = []
    for at in sorted({clean.at for clean in situation.cleans}):
        known = next((a for a in cleans if a.state == "completed" and a.end == at), None)
        overran = [a for a in cleans if a.state != "completed" and 0 <= at - a.end < _length(a)]
        if known:
            start = known.start
        elif overran:
            start = overran[-1].start
        else:
            presumed = [a.end for a in former if a.kind == FILL and _is_presumed(situation, a)]
            start = max([at - durations.clean, *(end for end in presumed if end <= at)])
        start = max([start, *(a.end for a in fills if a.end <= at)])
        if found and start < found[-1].end:
            found.pop()  # two reports of one clean: the later end is the real one
        expires = at + durations.window
        found.append(
            Activity(CLEAN, situation.plant.id, start, at, expires=expires, state="completed")
        )
    return found


def _is_presumed(situation: Situation, fill: Activity) -> bool:
    return fill.lot_id in situation.lots and situation.states[fill.lot_id].status == "released"


def _length(activity: Activity) -> int:
    return activity.end - activity.start

"""A lot's published work, corrected by what the MES has reported of it."""

from dataclasses import replace

from schemas.flow_shop import DELIVER, PROCESS, SETUP, FlowLot
from schemas.schedule import Activity
from worker.rules.base import CONFIRMED, in_order
from worker.rules.flow_shop.progress import Days, whole_seconds


def started(lot: FlowLot, plan: list[Activity], at: int, days: Days) -> list[Activity]:
    """The lot's first piece of work moves to `at`. What was to be over by its end is not done."""
    if plan and plan[0].start == at and plan[0].state in CONFIRMED:
        return plan
    if any(a.state == "completed" for a in plan):
        return _started_before_its_end(plan, at)
    step = lot.route[0]
    first = next((a for a in plan if a.kind == PROCESS), None)
    if first and plan[0].start == at:
        return [replace(a, state="started") if a.start <= first.start else a for a in plan]
    stage, ready = first.resource if first else step.stage, at + whole_seconds(step.setup_minutes)
    end = ready + (first.end - first.start if first else whole_seconds(step.minutes))
    shift = days.shifts.around(at)
    end = max(ready + 1, min(end, shift[1] if shift else days.midnight(days.of(at) + 1)))
    pieces = ((SETUP, at, ready), (PROCESS, ready, end))
    facts = [Activity(k, stage, a, b, lot.lot_id, state="started") for k, a, b in pieces if a < b]
    since = max(end, first.end if first else end)
    return [*facts, *(a for a in plan if a.start >= since)]


def _started_before_its_end(plan: list[Activity], at: int) -> list[Activity]:
    """The start is reported after the end, so it only corrects the record."""
    first, *rest = [a for a in plan if a.end > at] or plan
    if first.kind == DELIVER or first.end <= at:
        return plan
    return [replace(first, start=at), *(replace(a, start=max(a.start, at)) for a in rest)]


def completed(lot: FlowLot, plan: list[Activity], at: int, days: Days) -> list[Activity]:
    """All work ends by `at`. A step that the plan had not reached is shown as its last second."""
    work = [
        replace(a, end=min(a.end, at), state="completed")
        for a in plan
        if a.kind != DELIVER and a.start < at
    ]
    stages = [step.stage for step in lot.route]
    lasts = {a.resource: place for place, a in enumerate(work) if a.kind == PROCESS}
    last = lasts.pop(stages[-1], None)
    if last is not None and days.of(work[last].start) == days.of(at - 1):
        work[last] = replace(work[last], end=at)
        lasts[stages[-1]] = last
    work += [
        Activity(PROCESS, stage, at - 1, at, lot.lot_id, state="completed")
        for stage in stages
        if stage not in lasts
    ]
    return in_order([*work, *(a for a in plan if a.kind == DELIVER and a.start >= at)])

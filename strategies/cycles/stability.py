"""The former schedule, as far as it still holds, with the rest fitted in."""

from collections import defaultdict
from collections.abc import Sequence

from schemas.cycles import LOAD, RUN, SETUP, UNLOAD
from schemas.schedule import Activity
from strategies.cycles.builder import ScheduleBuilder
from strategies.cycles.data import ProblemData
from strategies.cycles.jobs import Job, Order, Timed
from strategies.cycles.plan import Plan


def kept(data: ProblemData, orders: Sequence[Order]) -> Plan | None:
    former: dict[tuple[str | None, int | None], list[Activity]] = defaultdict(list)
    settled = set(data.settled)
    for activity in data.problem.former_work:
        if activity.kind != RUN and activity not in settled:
            former[activity.lot_id, activity.cycle].append(activity)
    if not former:
        return None
    builder, moved = ScheduleBuilder(data), []
    for job in data.open:
        if cycle := _as_before(builder, job, former.pop((job.order.id, job.cycle), [])):
            builder.take(cycle)
        else:
            moved.append(job)
    builder.finish(moved)
    by_id = {order.id: order for order in orders}
    for (name, _), steps in former.items():
        if order := by_id.get(name or ""):
            _keep_new(builder, order, steps)
    for order in orders:
        builder.fill(order)
    return builder.plan()


def _keep_new(builder: ScheduleBuilder, order: Order, steps: list[Activity]) -> None:
    mode, runs = order.modes.get(steps[0].resource), sum(step.kind == LOAD for step in steps)
    need, short = builder.missing(order)
    if mode and need > 0 and (runs == order.full or (short and 0 < runs < order.full)):
        cycle = _as_before(builder, order.job(mode, runs), steps)
        in_time = cycle and cycle.end <= (order.hard_deadline or cycle.end)
        if (
            cycle
            and in_time
            and builder.machines[mode.machine].clash(cycle.start, cycle.end) is None
        ):
            builder.take(cycle)


def _as_before(builder: ScheduleBuilder, job: Job, steps: list[Activity]) -> Timed | None:
    """The job at its former times and with its former groups, if that is still possible."""
    clock, slots = builder.data.clock, []
    by_kind = {
        kind: sorted((step for step in steps if step.kind == kind), key=lambda step: -step.start)
        for kind in (SETUP, LOAD, UNLOAD)
    }
    if len(steps) != len(job.steps):
        return None
    ready, at_once = clock.mark(job.ready), False
    for kind, seconds in job.steps:
        if not by_kind[kind]:
            return None
        step = by_kind[kind].pop()
        mark, group = clock.mark(step.start), step.operator_group or 0
        if mark < ready or (at_once and mark > ready) or group >= len(builder.groups):
            return None
        if builder.groups[group].clash(mark, mark + seconds) is not None:
            return None
        slots.append((mark, group))
        ready = clock.after_run(mark, seconds, job.run) if kind == LOAD else mark + seconds
        at_once = kind == UNLOAD
    return builder.data.timed(job, slots)

"""From a plan to activities."""

from bisect import bisect_left
from collections.abc import Iterator

from schemas.batch_line import CHANGEOVER, PROCESS
from schemas.schedule import Activity, Draft, Unscheduled
from strategies.batch_line.line import Line, stays
from strategies.batch_line.timing import Plan


def drafted(line: Line, plan: Plan, strategy: str) -> Draft:
    resource = line.problem.plant.id
    batches = [
        Activity(PROCESS, resource, start, line.end(n, start), lot.lot_id, lot.lot_type)
        for n, start in zip(plan.order, plan.starts, strict=True)
        for lot in [line.lots[n]]
    ]
    work = sorted([*_kept(line, batches), *batches], key=_times)
    activities = sorted([*work, *_changeovers(line, plan, work)], key=_times)
    late = [Unscheduled(line.lots[lot].lot_id, "deadline") for lot in plan.left_out]
    return Draft(
        strategy=strategy, activities=tuple(activities), unscheduled=(*line.refused, *late)
    )


def _times(activity: Activity) -> tuple[int, int]:
    return activity.start, activity.end


def _kept(line: Line, batches: list[Activity]) -> Iterator[Activity]:
    """Fixed work, less the changeovers that a new batch hits or parts from their lot."""
    fixed = line.problem.fixed
    starts = {activity.lot_id: activity.start for activity in fixed if activity.kind == PROCESS}
    new_starts = [batch.start for batch in batches]
    for activity in fixed:
        before = bisect_left(new_starts, max(activity.end, starts.get(activity.for_lot, 0)))
        if stays(activity) or not before or batches[before - 1].end <= activity.start:
            yield activity


def _changeovers(line: Line, plan: Plan, work: list[Activity]) -> Iterator[Activity]:
    """What each new batch still has to wait once the work before it is over."""
    changes, new = line.changes, dict(zip(plan.starts, plan.order, strict=True))
    fixed = {(start, end): lot_type for start, end, lot_type in line.fixed}
    free, ends = line.problem.start, dict[int, int]()
    neighbours: list[int] = []
    for residue in line.problem.residues:
        free = max(free, residue.until)
        ends |= {changes.numbers[name]: residue.until for name in residue.lot_types}
        neighbours = list(ends)
    for activity in work:
        if activity.kind == PROCESS and activity.start in new:
            lot_type = line.types[new[activity.start]]
            earlier = [other for other in (*neighbours, *changes.into[lot_type]) if other in ends]
            ready = max((ends[t] + changes.between(t, lot_type) for t in earlier), default=free)
            if ready > free:
                name, lot_id = activity.lot_type, activity.lot_id
                yield Activity(CHANGEOVER, activity.resource, free, ready, None, name, lot_id)
            neighbours, ends[lot_type] = [lot_type], activity.end
        elif activity.kind == PROCESS:
            # Facts may break the rules, so the last of them does not vouch for those before.
            lot_type = fixed[_times(activity)]
            neighbours.append(lot_type)
            ends[lot_type] = max(activity.end, ends.get(lot_type, 0))
        free = max(free, activity.end)

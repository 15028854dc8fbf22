"""Write a plan out as activities. Cleans and changeovers come just in time for their fill."""

from collections.abc import Iterator, Sequence

from schemas.filling import CHANGEOVER, CLEAN, FILL
from schemas.schedule import Activity, Unscheduled
from strategies.filling.single_line.line import CLEANED, Line
from strategies.filling.single_line.timing import Plan


def activities(line: Line, plan: Plan) -> tuple[Activity, ...]:
    made = sorted(line.problem.fixed, key=lambda activity: (activity.start, activity.end))
    made += fills(line, line.last_type, plan.blocks[0], plan.ends[0])
    for block, ends in zip(plan.blocks[1:], plan.ends[1:], strict=True):
        made.append(_clean(line, ends[0] - line.fills[block[0]]))
        made += fills(line, CLEANED, block, ends)
    return tuple(made)


def unscheduled(line: Line, plan: Plan) -> tuple[Unscheduled, ...]:
    return (
        *(Unscheduled(line.lots[lot].lot_id, "deadline") for lot in plan.left_out),
        *(Unscheduled(lot.lot_id, "window") for lot in line.too_long),
    )


def fills(
    line: Line, last_type: int, lots: Sequence[int], ends: Sequence[int]
) -> Iterator[Activity]:
    """Each fill, behind its changeover."""
    resource = line.resource
    for number, end in zip(lots, ends, strict=True):
        lot, start = line.lots[number], end - line.fills[number]
        if length := line.changes[last_type][line.types[number]]:
            until = line.stops.latest(start, length)
            yield Activity(
                CHANGEOVER, resource, until - length, until, None, lot.lot_type, lot.lot_id
            )
        yield Activity(FILL, resource, start, end, lot.lot_id, lot.lot_type)
        last_type = line.types[number]


def _clean(line: Line, first_start: int) -> Activity:
    end = line.stops.latest(first_start, line.clean)
    return Activity(CLEAN, line.resource, end - line.clean, end, expires=end + line.window)

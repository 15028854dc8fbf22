"""Whether a schedule differs from the one before in anything that the MES must hear."""

from schemas.schedule import Schedule
from worker.rules.base import CONFIRMED, slot


def says_the_same(old: Schedule, new: Schedule) -> bool:
    """Whether the MES would learn nothing from `new` that the passing of time does not tell it."""
    # Work that has only passed into history is no news.
    first = min([new.start, *(activity.start for activity in new.activities)])
    return _content(old, first) == _content(new, first)


def _content(schedule: Schedule, since: int) -> tuple[object, ...]:
    shown = [a for a in schedule.activities if a.start >= since or a.end > since]
    lots = {activity.lot_id for activity in shown}
    return (
        [(slot(a), a.lot_type, a.expires, a.state in CONFIRMED and a.state) for a in shown],
        {(left.id, left.rule) for left in schedule.unscheduled},
        {(late.id, late.hours) for late in schedule.late if late.id in lots},
        {(d.rule, d.lot_id) for d in schedule.deviations if d.lot_id and d.lot_id in lots},
    )

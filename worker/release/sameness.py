"""Whether a schedule differs from the one before in anything that the MES must hear."""

from collections.abc import Sequence
from dataclasses import replace

from schemas.schedule import Activity, Schedule
from worker.rules.base import CONFIRMED, Slot, slot


def says_the_same(old: Schedule, new: Schedule, past: Sequence[Activity] = ()) -> bool:
    """Whether the MES would learn nothing from `new` that the passing of time does not tell it."""
    if len(new.activities) > len(old.activities):
        return False
    # Work that has merely ended is no change, nor is what was said of it.
    first = min([new.start, *(activity.start for activity in new.activities)])
    shown = set(map(slot, new.activities))
    earlier = (a for a in old.activities if not a.subject and a.start < first and a.end <= first)
    passed = {*map(slot, earlier), *map(slot, past)} - shown
    return _content(old, passed) == _content(new, set())


def _content(schedule: Schedule, passed: set[Slot]) -> tuple[object, ...]:
    shown = [activity for activity in schedule.activities if slot(activity) not in passed]
    names = {activity.subject for activity in shown}
    return (
        # The passing of time changes every state but a reported one.
        {a if a.state in CONFIRMED else replace(a, state=None) for a in shown},
        {(left.id, left.rule) for left in schedule.unscheduled},
        {(late.id, late.hours) for late in schedule.late if late.id in names},
        {(d.rule, d.lot_id) for d in schedule.deviations if d.lot_id and d.lot_id in names},
        # A clean that does not count, and the hold of a lot that is no longer shown.
        {d.message for d in schedule.deviations if d.rule == "clean" and not d.lot_id},
    )

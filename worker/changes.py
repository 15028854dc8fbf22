"""How one schedule differs from another."""

from collections.abc import Collection

from schemas.base import Json
from schemas.schedule import Schedule
from schemas.times import iso
from worker.rules.base import CONFIRMED, slot

Place = tuple[int, int, tuple[str, ...]]


def between(old: Schedule | None, new: Schedule, finished: Collection[str] = ()) -> Json:
    """Lot ids added, removed and moved; `finished` ones left the schedule because they are made.

    `moves` gives each moved lot's old and new times.
    """
    before, after = places(old) if old else {}, places(new)
    gone = [lot_id for lot_id in before if lot_id not in after]
    moved = [lot_id for lot_id in after if before.get(lot_id, after[lot_id]) != after[lot_id]]
    return {
        "added": [lot_id for lot_id in after if lot_id not in before],
        "removed": [lot_id for lot_id in gone if lot_id not in finished],
        "moved": moved,
        "finished": [lot_id for lot_id in gone if lot_id in finished],
        "moves": [{"lot_id": i, "from": _span(before[i]), "to": _span(after[i])} for i in moved],
    }


def places(schedule: Schedule) -> dict[str, Place]:
    """Each lot's first start, last end and resources."""
    found: dict[str, Place] = {}
    for activity in schedule.activities:
        if activity.lot_id is not None:
            start, end, resources = found.get(activity.lot_id, (activity.start, activity.end, ()))
            found[activity.lot_id] = start, max(end, activity.end), (*resources, activity.resource)
    return found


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


def _span(place: Place) -> Json:
    return {"start": iso(place[0]), "end": iso(place[1])}

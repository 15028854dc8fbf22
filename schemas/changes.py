"""How one schedule differs from another."""

from collections.abc import Collection

from schemas.base import Json
from schemas.schedule import Schedule
from schemas.times import iso

Place = tuple[int, int, frozenset[str]]


def between(old: Schedule | None, new: Schedule, finished: Collection[str] = ()) -> Json:
    """Lot ids added, removed and moved; `finished` ones left the schedule because they are made.

    `moves` gives each moved lot's old and new times. Those in `changed_resource` have also
    changed their line or machine, and their moves name the old and the new one.
    """
    before, after = places(old) if old else {}, places(new)
    gone = [lot_id for lot_id in before if lot_id not in after]
    moved = [lot_id for lot_id in after if before.get(lot_id, after[lot_id]) != after[lot_id]]
    elsewhere = [lot_id for lot_id in moved if before[lot_id][2] != after[lot_id][2]]
    return {
        "added": [lot_id for lot_id in after if lot_id not in before],
        "removed": [lot_id for lot_id in gone if lot_id not in finished],
        "moved": moved,
        "finished": [lot_id for lot_id in gone if lot_id in finished],
        "moves": [
            {"lot_id": i, "from": _span(before[i], after[i]), "to": _span(after[i], before[i])}
            for i in moved
        ],
    } | ({"changed_resource": elsewhere} if elsewhere else {})


def places(schedule: Schedule) -> dict[str, Place]:
    """Each lot's or demand's first start, last end and resources."""
    found: dict[str, Place] = {}
    for activity in schedule.activities:
        if (name := activity.subject) is not None:
            start, end, resources = found.get(name, (activity.start, activity.end, frozenset()))
            found[name] = start, max(end, activity.end), resources | {activity.resource}
    return found


def _span(place: Place, other: Place) -> Json:
    start, end, resources = place
    where = {"resource": ", ".join(sorted(resources))} if resources != other[2] else {}
    return {"start": iso(start), "end": iso(end)} | where

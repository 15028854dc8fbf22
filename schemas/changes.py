"""How one schedule differs from another."""

from bisect import bisect_left
from collections.abc import Collection, Iterable

from schemas.base import Json
from schemas.schedule import Activity, Schedule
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


def reordered(old: Iterable[Activity], new: Iterable[Activity]) -> list[str]:
    """The fewest lots of both whose moving explains the new order, on every resource.

    A lot that has only been shifted in time is not among them.
    """
    before, after = orders(old), orders(new)
    known, found = {lot_id for lots in before.values() for lot_id in lots}, list[str]()
    for resource, lots in after.items():
        ranks = {lot_id: rank for rank, lot_id in enumerate(before.get(resource, ()))}
        kept = _longest_rising([ranks[lot_id] for lot_id in lots if lot_id in ranks])
        found += (lot_id for lot_id in lots if lot_id in known and ranks.get(lot_id) not in kept)
    return list(dict.fromkeys(found))


def orders(activities: Iterable[Activity]) -> dict[str, list[str]]:
    """Each resource's lots, by their first start there."""
    found: dict[str, dict[str, None]] = {}
    for activity in sorted(activities, key=lambda activity: activity.start):
        if activity.lot_id:
            found.setdefault(activity.resource, {})[activity.lot_id] = None
    return {resource: list(lots) for resource, lots in found.items()}


def _longest_rising(ranks: list[int]) -> set[int]:
    lasts: list[int] = []
    before: dict[int, int | None] = {}
    for rank in ranks:
        place = bisect_left(lasts, rank)
        before[rank], lasts[place : place + 1] = lasts[place - 1] if place else None, [rank]
    kept, last = set(), lasts[-1] if lasts else None
    while last is not None:
        kept.add(last)
        last = before[last]
    return kept


def firm_order(activities: Iterable[Activity], firm: Collection[str]) -> dict[str, list[str]]:
    """Each resource's lots, up to the last firm one."""
    found = orders(activities)
    for lots in found.values():
        while lots and lots[-1] not in firm:
            lots.pop()
    return {resource: lots for resource, lots in found.items() if lots}

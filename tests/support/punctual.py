"""A floor that follows the standing schedule, and reports each start, completion and clean."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from schemas.base import Json
from schemas.changes import reordered
from schemas.problem import Problem
from schemas.schedule import Activity, Schedule
from schemas.times import iso
from tests.support.site import Site

_WORK = ("FILL", "PROCESS", "SETUP", "LOAD", "RUN", "UNLOAD")


class Step(NamedTuple):
    """One report, `off` seconds from its plan, between two schedules."""

    kind: str
    data: Json
    off: int
    old: Schedule
    new: Schedule

    @property
    def reordered(self) -> list[str]:
        return reordered(self.old.activities, self.new.activities)

    @property
    def shifts(self) -> dict[str, int]:
        """By how many seconds the lots end later, for those that end at another time."""
        old, new = _spans(self.old), _spans(self.new)
        found = {name: end - old[name][1] for name, (_, end) in new.items() if name in old}
        return {name: shift for name, shift in found.items() if shift}

    @property
    def changed_work(self) -> set[tuple[object, ...]]:
        """The activities from the report on that are in only one of the schedules."""
        old, new = (
            {_place(a) for a in one.activities if a.end > self.new.start}
            for one in (self.old, self.new)
        )
        return old ^ new


def opened(site: Site, problem: Problem, **plant: object) -> Site:
    """The site with that plant and book, planned once."""
    given = problem.as_json()
    site.plant, site.now = problem.plant.id, problem.start
    site.take(site.event("plant.configured", given["plant"] | plant))
    site.send("lots.submitted", {key: given[key] for key in ("lots", "demands") if key in given})
    return site


def followed(site: Site, off: Callable[[str], int] = lambda kind: 0) -> Iterator[Step]:
    """Until all is reported. `off` gives the seconds by which the next report of a kind is late."""
    sent, old = set[tuple[str, str]](), site.schedule
    while due := [one for one in _reports(old) if one[1:3] not in sent]:
        planned, kind, name, data = min(due, key=lambda one: one[:3])
        sent.add((kind, name))
        site.now = max(site.now, planned + off(kind))
        sent.add((kind, f"{data.get('resource')} {site.now}"))
        data |= {"at": iso(site.now)}
        assert "errors" not in (reply := site.send(kind, data)), reply
        yield (step := Step(kind, data, site.now - planned, old, site.schedule))
        old = step.new


def _reports(schedule: Schedule) -> Iterator[tuple[int, str, str, Json]]:
    """At one moment, ends sort before starts."""
    for name, (start, end) in _spans(schedule).items():
        yield start, "lot.started", name, {"lot_id": name}
        yield end, "lot.completed", name, {"lot_id": name}
    for a in schedule.activities if schedule.model == "filling" else ():
        if a.kind == "CLEAN" and a.state != "completed":
            yield a.end, "clean.completed", f"{a.resource} {a.end}", {"resource": a.resource}


def _spans(schedule: Schedule) -> dict[str, tuple[int, int]]:
    spans: dict[str, tuple[int, int]] = {}
    for a in schedule.activities:
        if a.lot_id and a.kind in _WORK:
            start, end = spans.get(a.lot_id, (a.start, a.end))
            spans[a.lot_id] = min(start, a.start), max(end, a.end)
    return spans


def _place(activity: Activity) -> tuple[object, ...]:
    return activity.kind, activity.resource, activity.subject, activity.start, activity.end

"""A packing hall that can be worked out on paper. Times are hours after START."""

from schemas.models import read_problem
from schemas.schedule import Activity, Draft, Unscheduled
from schemas.times import seconds
from tests.support.site import START, at
from worker.rules.verdict import judge

PLANT = {
    "id": "line-1",
    "model": "packing",
    "strategy": "edd",
    "lines": ["L1", "L2"],
    "hours": {"A": {"L1": 4, "L2": 6}, "B": {"L1": 3}},
    "changeover": {"different_hours": 2},
    "stock": {"A": 1},
    "horizon_hours": 48,
    "weights": {"wip": 1, "workforce": 2, "unassigned": 0.5, "lateness": 10},
}


def lot(name, **fields):
    return {"lot_id": name, "lot_type": name[0], **fields}


def demand(name, lot_type, quantity, due, **fields):
    return {"demand_id": name, "lot_type": lot_type, "quantity": quantity, "due": at(due), **fields}


def run(name, line, start, end, **fields):
    times = START + seconds(start), START + seconds(end)
    return Activity("PROCESS", line, *times, name, name[0], **fields)


def ship(name, when, **fields):
    instant = START + seconds(when)
    return Activity("SHIP", "line-1", instant, instant, demand_id=name, **fields)


LOTS = [lot("A1"), lot("A2"), lot("B1"), lot("B2", priority=3)]
DEMANDS = [demand("D1", "A", 2, 6), demand("D2", "B", 1, 8, priority=2), demand("D3", "A", 3, 20)]
WORK = {
    "A1": run("A1", "L1", 0, 4),
    "A2": run("A2", "L2", 0, 6),
    "change": Activity("CHANGEOVER", "L1", START + seconds(4), START + seconds(6), for_lot="B1"),
    "B1": run("B1", "L1", 6, 9),
    "D1": ship("D1", 6),
    "D2": ship("D2", 9),
}


def judged(left=("B2", "D3"), plant=None, fixed=(), start=0, demands=DEMANDS, **changes):
    """The valid schedule, with activities replaced, added, or (by None) removed."""
    given = {"plant": PLANT | (plant or {}), "start": at(start), "lots": LOTS, "demands": demands}
    problem = read_problem(given).model_copy(update={"fixed": tuple(fixed)})
    activities = tuple(filter(None, (WORK | changes).values()))
    unscheduled = tuple(map(Unscheduled, left))
    return judge(problem, Draft(strategy="paper", activities=activities, unscheduled=unscheduled))

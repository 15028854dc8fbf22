"""A shop of two groups, small enough to check on paper. Day 0 is Monday, 4 January 2027."""

from schemas.flow_shop import FlowProblem
from schemas.schedule import Activity, Draft, Unscheduled
from schemas.times import DAY, HOUR, read_time
from worker.rules.verdict import judge

MONDAY = read_time("2027-01-04T00:00:00Z")


def groups(cutting=10, sewing=10):
    return [
        {"id": "cutting", "stages": ["cut", "saw"], "storage": cutting},
        {"id": "sewing", "stages": ["sew"], "storage": sewing},
    ]


PLANT = {"id": "line-1", "model": "flow-shop", "horizon_days": 12, "groups": groups()}


def lot(name, due=5, cut=120, sew=120, space=4, stage="cut", **fields):
    route = [
        {"stage": stage, "minutes": cut, "setup_minutes": 60, "space": space},
        {"stage": "sew", "minutes": sew, "setup_minutes": 0, "space": space},
    ]
    return {"lot_id": name, "due": f"2027-01-{due:02}", "route": route, **fields}


def work(kind, resource, name, day, start, end, state=None):
    times = (MONDAY + day * DAY + round(hour * HOUR) for hour in (start, end))
    return Activity(kind, resource, *times, name, state=state)


def deliver(name, day, hour=16):
    return work("DELIVER", "line-1", name, day, hour, hour)


LOTS = [lot("A", 6, earliness_cost=3), lot("B", 5, sew=240, space=6, tardiness_cost=5)]
# A is a day early and B a day late. Half of B waits after each group on Wednesday morning.
VALID = {
    "set A": work("SETUP", "cut", "A", 0, 8, 9),
    "cut A": work("PROCESS", "cut", "A", 0, 9, 11),
    "set B": work("SETUP", "cut", "B", 0, 11, 12),
    "cut B": work("PROCESS", "cut", "B", 0, 12, 14),
    "sew A": work("PROCESS", "sew", "A", 1, 8, 10),
    "sew B": work("PROCESS", "sew", "B", 1, 10, 12),
    "end B": work("PROCESS", "sew", "B", 2, 8, 10),
    "out A": deliver("A", 1),
    "out B": deliver("B", 2),
}


def verdict(changes=None, *, lots=LOTS, left=(), fixed=(), start=MONDAY, base=VALID, **plant):
    problem = FlowProblem.model_validate(
        {"plant": PLANT | plant, "start": start, "lots": lots, "fixed": fixed}
    )
    activities = [a for a in (base | (changes or {})).values() if a]
    unscheduled = [Unscheduled(name) for name in left]
    return judge(problem, Draft(strategy="paper", activities=activities, unscheduled=unscheduled))

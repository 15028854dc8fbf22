"""A batch line small enough for paper. Hour 0 is Monday 4 January 2027, 00:00 UTC."""

from schemas.batch_line import CHANGEOVER, PROCESS, BatchProblem
from schemas.schedule import Activity, Draft, Unscheduled
from schemas.times import HOUR, iso, read_time
from worker.rules.verdict import judge

MONDAY = read_time("2027-01-04T00:00:00Z")
PLANT = {
    "id": "line-1",
    "model": "batch-line",
    "products": {
        "plain": {"allergens": [], "kosher": "pareve"},
        "nut": {"allergens": ["peanut"], "kosher": "pareve"},
        "milk": {"allergens": ["milk"], "kosher": "dairy"},
    },
    "changeover": {"allergen_hours": 2, "kosher_hours": 18},
}


def hour(hours):
    return MONDAY + round(hours * HOUR)


def at(hours):
    return iso(hour(hours))


def lot(lot_id, lot_type="plain", hours=2, **fields):
    return {"lot_id": lot_id, "lot_type": lot_type, "hours": hours, **fields}


def batch(lot_id, start, end, **fields):
    return Activity(PROCESS, "line-1", hour(start), hour(end), lot_id, **fields)


def change(lot_id, start, end, **fields):
    return Activity(CHANGEOVER, "line-1", hour(start), hour(end), for_lot=lot_id, **fields)


def problem(lots, start=0, fixed=(), **plant):
    given = {"plant": PLANT | plant, "start": at(start), "lots": lots, "fixed": fixed}
    return BatchProblem.model_validate(given)


def verdict(posed, activities, left_out=()):
    unscheduled = tuple(map(Unscheduled, left_out))
    return judge(posed, Draft(strategy="paper", activities=activities, unscheduled=unscheduled))


def broken(posed, activities, left_out=()):
    return {violation.rule for violation in verdict(posed, activities, left_out).violations}

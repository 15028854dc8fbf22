"""A small hall and a schedule for it that can be checked on paper. Hour 0 is Monday, 00:00 UTC."""

from schemas.models import read_problem
from schemas.schedule import Activity, Draft, Unscheduled
from schemas.times import HOUR, iso, read_time
from worker.rules.verdict import judge

MONDAY = read_time("2027-01-04T00:00:00Z")
ON = {"kg_per_run": 10, "setup_hours": 2, "load_work_hours": 3, "unload_work_hours": 2}
PRODUCT = {"runs_per_cycle": 2, "run_hours": 20, "speed_step_hours": 2}
PLANT = {
    "id": "line-1",
    "model": "cycles",
    "machines": ["M1", "M2", "M3"],
    "operator_groups": 2,
    "operators_per_group": 2,
    "products": {
        "A": PRODUCT | {"machines": {"M1": ON, "M2": ON}},
        "B": PRODUCT | {"machines": {"M1": ON}},
    },
}


def when(hours):
    return iso(MONDAY + round(hours * HOUR))


def lot(name, kg=20, **fields):
    return {"lot_id": name, "lot_type": name[0], "kg": kg, **fields}


def running(phase, ends, runs_left=1, machine="M1"):
    return {"machine": machine, "phase": phase, "phase_ends": when(ends), "runs_left": runs_left}


def problem(*lots, start=0, **plant):
    return read_problem({"plant": PLANT | plant, "start": when(start), "lots": list(lots)})


def cycle(name, text, machine="M1", number=0, group=0):
    """From text such as 'SETUP 8 10, LOAD 10 12'."""
    steps = []
    for kind, *span in map(str.split, text.split(",")):
        start, end = (MONDAY + round(float(hours) * HOUR) for hours in span)
        who = {"cycle": number, "speed": 0, "operator_group": None if kind == "RUN" else group}
        steps.append(Activity(kind, machine, start, end, name, name[0], **who))
    return steps


def verdict(given, work, *left_out):
    unscheduled = tuple(map(Unscheduled, left_out))
    return judge(given, Draft(strategy="paper", activities=tuple(work), unscheduled=unscheduled))


def broken(given, work, *left_out):
    return {violation.rule for violation in verdict(given, work, *left_out).violations}


ONE_RUN = "SETUP 8 10, LOAD 10 12, RUN 12 32, UNLOAD 32 33"
TWO_RUNS = f"{ONE_RUN}, LOAD 33 35, RUN 35 55, UNLOAD 56 57"

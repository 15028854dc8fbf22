"""Small problems for the cycles model: by hand, and drawn at random."""

import time
from dataclasses import replace
from random import Random

from schemas.cycles import LOAD, RUN, UNLOAD, OpenCycle
from schemas.models import read_problem
from schemas.times import iso
from strategies.base import NoOptions, Search
from strategies.registry import find
from tests.support.calendars import FORMS
from worker.rules.verdict import judge

MONDAY = 1_799_020_800  # 4 January 2027, 00:00 UTC
HOUR = 3600


def at(hours, zero=MONDAY):
    return iso(zero + round(hours * HOUR))


def on(kg=100, setup=2, load=1, unload=1):
    work = {"setup_hours": setup, "load_work_hours": load, "unload_work_hours": unload}
    return {"kg_per_run": kg, **work}


def product(run, runs=2, step=0, **machines):
    machines = machines or {"M1": on()}
    return {
        "runs_per_cycle": runs,
        "run_hours": run,
        "speed_step_hours": step,
        "machines": machines,
    }


def lot(name, kg, lot_type="Y", **more):
    return {"lot_id": name, "lot_type": lot_type, "kg": kg, **more}


def problem(products, lots, start=MONDAY, **plant):
    usual = {"id": "mill", "model": "cycles", "machines": ["M1", "M2", "M3"], "products": products}
    usual |= {"operator_groups": 1, "operators_per_group": 1}
    return read_problem({"plant": usual | plant, "start": iso(start), "lots": lots})


def planned(book, strategy, seconds=20.0):
    """The draft and its verdict, once it and every draft on the way have passed the rules."""
    drafts = []
    search = Search(time.monotonic() + seconds, report=drafts.append)
    drafts.append(find("cycles", strategy).plan(book, NoOptions(), search))
    for draft in drafts:
        verdict = judge(book, draft)
        assert verdict.violations == (), verdict.violations[0].message
        assert draft.bound is None or draft.bound <= verdict.value + 1e-6
    return drafts[-1], verdict


def awkward(seed, most_lots=7):
    """Odd times, steps of no length, a clock change, a holiday, downtime, dates, running lots."""
    draw, names = Random(seed), ["M1", "M2", "M3"]
    start = MONDAY + 80 * 24 * HOUR + draw.randrange(48 * HOUR)  # days before summer time

    def soon(least, most):
        return at(draw.uniform(least, most), start)

    def machine():
        return on(draw.choice((40, 70.5, 100)), *(draw.choice((0, 1, 2.4, 9)) for _ in range(3)))

    products = {
        name: product(
            draw.uniform(4, 40),
            draw.randint(1, 3),
            draw.choice((0, 0.1, 3)),
            **{able: machine() for able in draw.sample(names, draw.randint(1, 3))},
        )
        for name in "XYZ"
    }
    groups, busy, lots = draw.randint(1, 3), [], []
    for number in range(draw.randint(0, most_lots)):
        lots.append(lot(f"K{number}", draw.randint(20, 350), draw.choice("XYZ")))
        able = draw.choice(list(products[lots[-1]["lot_type"]]["machines"]))
        if draw.random() < 0.4 and able not in busy:
            phases = ("setup", "load", "run", "unload") if len(busy) < groups else ("run",)
            running = {"machine": able, "phase": draw.choice(phases), "phase_ends": soon(-1, 9)}
            running |= {"runs_left": draw.randint(1, 3), "speed": draw.randint(-1, 1)}
            lots[-1]["running"] = running | {"operator_group": len(busy) % groups}
            busy.append(able)
        if draw.random() < 0.3:
            lots[-1]["not_before"] = soon(-10, 60)
        if draw.random() < 0.3:
            lots[-1] |= {"deadline": soon(61, 400), "priority": draw.randint(1, 3)}
    downtime = [
        {
            "resource": draw.choice([*names, None]),
            "start": soon(h, h + 1),
            "end": soon(h + 2, h + 30),
        }
        for h in draw.sample(range(300), draw.randint(0, 3))
    ]
    calendar = {"holidays": ["2027-03-30"]} | draw.choice(
        ({}, {"from": "00:00", "to": "24:00", "days": ["mon", "tue", "thu", "sat", "sun"]}, *FORMS)
    )
    plant = {"timezone": "Europe/Rome", "calendar": calendar, "downtime": downtime}
    plant |= {"operator_groups": groups, "time_unit_minutes": draw.choice((1, 15, 60))}
    return problem(products, lots, start, **plant)


def later(book, draft, hours):
    """The book some hours on, if all has gone to plan."""
    now, cycles, fixed, rest, opened = book.start + hours * HOUR, {}, [], [], []
    for activity in draft.activities:
        cycles.setdefault((activity.lot_id, activity.cycle), []).append(activity)
    for (name, number), steps in cycles.items():
        count = sum(step.start < now for step in steps)
        while 0 < count < len(steps) and steps[count - 1].kind in (LOAD, UNLOAD):
            count += 1
        fixed += [replace(s, state="started" if s.start < now else "frozen") for s in steps[:count]]
        rest += steps[count:]
        if 0 < count < len(steps):
            loads = sum(step.kind == RUN for step in steps[count:])
            opened.append(OpenCycle(lot_id=name, cycle=number, loads_left=loads))
    fixed.sort(key=lambda step: step.start)
    update = {"start": now, "fixed": tuple(fixed), "open_cycles": tuple(opened)}
    return book.model_copy(update=update | {"former_work": tuple(rest)})

"""Small flow shops, written out or drawn, and a way to plan them under the rules."""

import math
import time
from dataclasses import replace
from datetime import date, timedelta
from random import Random

from schemas.calendar import WEEKDAYS
from schemas.flow_shop import PROCESS
from schemas.models import read_problem
from strategies import registry
from strategies.base import Search
from tests.support.calendars import FORMS
from worker.rules.verdict import judge

HOUR = 3600
MONDAY = date(2027, 3, 22)  # Rome's clocks change on the Sunday after


def day(number):
    return str(MONDAY + timedelta(days=number))


def lot(name, due, *minutes, setup=0, space=0, **costs):
    step = {"setup_minutes": setup, "space": space}
    route = [step | {"stage": f"S{n}", "minutes": m} for n, m in enumerate(minutes)]
    return {"lot_id": name, "due": day(due), "route": route, **costs}


def problem(lots, storage=(10, 10), start=f"{MONDAY}T00:00:00Z", **plant):
    """One stage in each group, working 480 minutes on each of 12 days."""
    groups = [{"id": f"G{n}", "stages": [f"S{n}"], "storage": s} for n, s in enumerate(storage)]
    usual = {"groups": groups, "horizon_days": 12, "calendar": {"days": list(WEEKDAYS)}}
    plant = {"id": "works", "model": "flow-shop"} | usual | plant
    return read_problem({"plant": plant, "start": start, "lots": lots})


def awkward(seed, most_lots=9):
    """With no setup, no space, no storage, overdue and outsize lots, downtime and a holiday."""
    draw = Random(seed)
    groups = [
        {
            "id": f"G{n}",
            "stages": [f"S{n}{letter}" for letter in "abc"[: draw.randint(1, 3)]],
            "storage": draw.choice((0, 3.5, 6, 6, 10, 10, 10, 40)),
        }
        for n in range(draw.randint(1, 4))
    ]
    lots = [
        {
            "lot_id": f"W{number}",
            "due": day(draw.randint(-3, 14)),
            "earliness_cost": draw.randint(0, 5),
            "tardiness_cost": draw.randint(0, 9),
            "route": [_step(draw, group["stages"]) for group in groups],
        }
        for number in range(draw.randint(0, most_lots))
    ]
    downtime = [
        {
            "resource": draw.choice([None, *draw.choice(groups)["stages"]]),
            "start": f"{day(number)}T10:{draw.randint(10, 59)}:00Z",
            "end": f"{day(number + draw.choice((0, 0, 1)))}T12:00:00Z",
        }
        for number in draw.sample(range(12), draw.randint(0, 4))
    ]
    calendar = {"holidays": [day(8)]} | draw.choice(
        ({}, {"from": "00:00", "to": "24:00", "days": ["mon", "tue", "thu", "sat", "sun"]}, *FORMS)
    )
    plant = {"timezone": "Europe/Rome", "calendar": calendar, "downtime": downtime}
    plant |= {"groups": groups, "horizon_days": draw.choice((1, 5, 12, 20, 20))}
    start = f"{day(draw.randint(0, 5))}T{draw.randint(0, 23):02}:17:00Z"
    return problem(lots, start=start, weights={"earliness": draw.choice((0.5, 1))}, **plant)


def _step(draw, stages):
    return {
        "stage": draw.choice(stages),
        "minutes": draw.choice((draw.randint(1, 300), draw.uniform(1, 900), 37.125, 1440)),
        "setup_minutes": draw.choice((0, 0, 5, 20.375, 90)),
        "space": draw.choice((0, 0, 1, 2.5, 4, 7, 12)),
    }


def later(book, draft, hours, frozen_hours=0, **changes):
    """The book some hours on, if all has gone to plan but for `changes` to the plant."""
    now = book.start + hours * HOUR
    until = now + frozen_hours * HOUR
    fixed = tuple(
        replace(a, state="started" if a.start < now else "frozen")
        for a in draft.activities
        if a.start < until
    )
    rest = tuple(a for a in draft.activities if a.start >= until)
    plant = book.plant.model_copy(update=changes)
    update = {"plant": plant, "start": now, "fixed": fixed, "former_work": rest}
    return book.model_copy(update=update)


def planned(book, name, seconds=math.inf, **options):
    """The draft and its verdict. It and every draft reported on the way must pass the rules."""
    strategy, drafts = registry.find("flow-shop", name), []
    search = Search(time.monotonic() + seconds, report=drafts.append)
    drafts.append(strategy.plan(book, strategy.options(**options), search))
    for draft in drafts:
        verdict = judge(book, draft)
        assert verdict.violations == ()
        assert draft.bound is None or verdict.schedule.objective.bound is not None
    return drafts[-1], verdict


def minutes_by_day(draft, name, stage):
    found = {}
    for a in draft.activities:
        if (a.kind, a.lot_id, a.resource) == (PROCESS, name, stage):
            number = a.start // (24 * HOUR) - (MONDAY - date(1970, 1, 1)).days
            found[number] = found.get(number, 0) + (a.end - a.start) / 60
    return found

"""Seeded order books drawn from the paper's Tables 1 and 2, and one like its case study."""

from datetime import date, timedelta
from random import Random
from typing import Any, NamedTuple

from schemas.calendar import WEEKDAYS
from schemas.flow_shop import FlowProblem
from schemas.models import read_problem

FIRST_DAY = date(2027, 1, 4)


class Scenario(NamedTuple):
    """Inclusive ranges of whole numbers, drawn for each step."""

    minutes: tuple[int, int] = (120, 180)
    setup_minutes: tuple[int, int] = (10, 30)
    space: tuple[int, int] = (2, 5)


SCENARIOS = {
    "1": Scenario(),
    "2-a": Scenario(minutes=(60, 90)),
    "2-b": Scenario(minutes=(180, 270)),
    "3-a": Scenario(setup_minutes=(0, 0)),
    "3-b": Scenario(setup_minutes=(40, 120)),
    "4-a": Scenario(space=(0, 0)),
    "4-b": Scenario(space=(4, 10)),
}


def book(draw: Random, scenario: str = "1", lots: int = 25, days: int = 60) -> FlowProblem:
    """More than the paper's 25 lots are due over a time that is longer in proportion."""
    stages = {"cutting": ["cut-a", "cut-b"], "assembly": ["assemble"]}
    groups = [
        {"id": n, "stages": own, "storage": draw.randint(20, 25)} for n, own in stages.items()
    ]
    ranges = SCENARIOS[scenario]._asdict()
    rows = [
        {
            "due": _day(draw.randint(0, max(10, lots * 2 // 5))),
            "earliness_cost": draw.randint(10, 20),
            "tardiness_cost": draw.randint(10, 20),
            "route": [
                {"stage": draw.choice(own)} | {k: draw.randint(*ends) for k, ends in ranges.items()}
                for own in stages.values()
            ],
        }
        for _ in range(lots)
    ]
    return _problem(groups, days, rows)


def case_study(draw: Random, lots: int = 92, days: int = 141) -> FlowProblem:
    """Aluminium windows, at the paper's minutes and cubic metres for each.

    It gives neither order sizes nor due days. Ours load the single stages to about three quarters.
    """
    stages = {
        "cutting": ["cut-45", "cut-90"],
        "drilling": ["drill-air", "drill-oil"],
        "assembly": ["assemble"],
        "mounting": ["mount"],
        "packaging": ["pack"],
    }
    groups = [{"id": name, "stages": own, "storage": 40} for name, own in stages.items()]
    rows = []
    for _ in range(lots):
        windows = round(draw.triangular(2, 100, 8))
        step = {"minutes": 15 * windows, "setup_minutes": 5, "space": windows / 5}
        route = [step | {"stage": draw.choice(own)} for own in stages.values()]
        rows.append({"due": _day(draw.randint(days // 10, days - 1)), "route": route})
    return _problem(groups, days, rows)


def _day(number: int) -> str:
    return (FIRST_DAY + timedelta(days=number)).isoformat()


def _problem(groups: list[dict[str, Any]], days: int, rows: list[dict[str, Any]]) -> FlowProblem:
    plant = {"id": "works", "model": "flow-shop", "groups": groups, "horizon_days": days}
    problem = read_problem(
        {
            "plant": plant | {"calendar": {"days": list(WEEKDAYS)}},
            "start": f"{FIRST_DAY}T00:00:00Z",
            "lots": [{"lot_id": f"W{number:02}"} | row for number, row in enumerate(rows)],
        }
    )
    assert isinstance(problem, FlowProblem)
    return problem

"""Seeded order books for halls of like machines, about half of which are running."""

from random import Random
from typing import Any

from schemas.models import read_problem
from schemas.problem import Problem
from schemas.times import iso

START = 1_799_020_800  # Monday 4 January 2027
_HALL = 12


def generated(seed: int) -> dict[str, Problem]:
    sizes = {
        "small": (5, 3, 1),
        "busy": (12, 4, 1),
        "medium": (20, 24, 1),
        "plant": (60, 72, 2),
        "huge": (600, 720, 20),
    }
    return {f"{name}-{size[0]}": book(Random(seed), *size) for name, size in sizes.items()}


def book(draw: Random, lots: int, machines: int, groups: int) -> Problem:
    names = [f"M{number}" for number in range(machines)]
    longest = 50 if machines < _HALL else 500
    products = {f"Y{n}": _product(draw, names, longest) for n in range(max(3, lots // 2))}
    idle, rows = set(names), []
    for number in range(lots):
        lot_type = draw.choice(list(products))
        product = products[lot_type]
        row = {
            "lot_id": f"K{number}",
            "lot_type": lot_type,
            "kg": draw.randint(150, 5 * longest + 300),
        }
        free = [name for name in product["machines"] if name in idle]
        if free and draw.random() < 0.5:
            idle.remove(machine := draw.choice(free))
            ends = iso(START + 3600 * draw.randint(1, product["run_hours"]))
            running = {"machine": machine, "phase": "run", "phase_ends": ends, "runs_left": 2}
            row |= {"kg": 200, "running": running}
        rows.append(row)
    plant = {"id": "mill", "model": "cycles", "machines": names, "products": products}
    plant |= {"operator_groups": groups, "operators_per_group": 4}
    return read_problem({"plant": plant, "start": iso(START), "lots": rows})


def _product(draw: Random, names: list[str], longest: int) -> dict[str, Any]:
    first, kg = draw.randrange(0, len(names), _HALL), draw.randint(100, 250)
    hall = names[first : first + 2 * _HALL]
    work = {"setup_hours": 4, "load_work_hours": draw.choice((6, 10)), "unload_work_hours": 3}
    able = draw.sample(hall, draw.randint(len(hall) // 3 + 1, len(hall)))
    return {
        "runs_per_cycle": draw.randint(2, 3),
        "run_hours": draw.randint(longest // 5, longest),
        "speed_step_hours": draw.choice((0, 2)),
        "machines": {name: {"kg_per_run": kg - draw.choice((0, 0, 20)), **work} for name in able},
    }

"""Seeded order books whose demands take about four lots in five."""

from random import Random

from schemas.packing import PackingProblem
from schemas.times import HOUR

START = 1_799_020_800  # a Monday
SIZES = ((8, 2, 3), (24, 3, 4), (60, 4, 6), (200, 6, 8))  # lots, lines, types


def book(seed: int, lots: int, lines: int, types: int) -> PackingProblem:
    draw = Random(f"{seed} {lots}")
    names, kinds = [f"pack-{n + 1}" for n in range(lines)], [f"T{n + 1}" for n in range(types)]
    hours = {
        kind: {line: draw.randint(5, 14) for line in draw.sample(names, max(2, lines * 3 // 4))}
        for kind in kinds
    }
    pairs = [
        {"from": a, "to": b, "hours": draw.randint(1, 5)} for a in kinds for b in kinds if a != b
    ]
    made = [draw.choice(kinds) for _ in range(lots)]
    busy, wanted = 13 * lots // lines, []
    for kind in kinds:
        units = round(0.8 * made.count(kind))
        while units:
            wanted.append((kind, quantity := draw.randint(1, min(5, units))))
            units -= quantity
    plant = {
        "id": "packing",
        "lines": names,
        "hours": hours,
        "changeover": {"pairs": pairs},
        "stock": {kind: draw.randint(0, 1) for kind in kinds},
        "horizon_hours": busy * 3 // 2 + 48,
        "weights": {"workforce": 2, "unassigned": 0.5},
    }
    demands = [
        {
            "demand_id": f"D{n + 1}",
            "lot_type": kind,
            "quantity": quantity,
            "due": START + HOUR * draw.randint(16, 16 + busy),
            "priority": draw.choice((1, 1, 2)),
        }
        for n, (kind, quantity) in enumerate(wanted)
    ]
    listed = [{"lot_id": f"L{n + 1}", "lot_type": kind} for n, kind in enumerate(made)]
    return PackingProblem.model_validate(
        {"plant": plant, "start": START, "lots": listed, "demands": demands}
    )


def generated(seed: int) -> dict[str, PackingProblem]:
    return {f"packing-{size[0]}": book(seed, *size) for size in SIZES}

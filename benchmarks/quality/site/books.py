"""Generated sites: lines of unlike speed, with campaigns, bars and a changeover matrix."""

from random import Random

from benchmarks import site_speed
from schemas.base import Json
from schemas.models import read_problem
from schemas.problem import Problem
from schemas.times import HOUR, iso, read_time

START = read_time("2027-01-04T00:00:00Z")
TYPES = 10


def site(seed: int, count: int, lines: int, *, dated: bool = False, **limits: object) -> Problem:
    draw, changeover = Random(f"{seed} {count} {lines}"), site_speed.matrix(TYPES)["changeover"]
    changeover |= site_speed.LIMITS["changeover"]
    plant = site_speed.plant(lines, TYPES) | {"max_lots_per_block": 6, "changeover": changeover}
    hours = 22 * count // lines

    def lot(number: int) -> Json:
        ready = draw.randint(0, hours // 2)
        dates = {
            "not_before": iso(START + ready * HOUR),
            "due": iso(START + (ready + draw.randint(48, 48 + hours * 2 // 3)) * HOUR),
            "priority": draw.choice((1, 1, 2, 5)),
        }
        return site_speed.lot(f"L{seed}-{number}", TYPES, START) | (dates if dated else {})

    lots = list(map(lot, range(count)))
    return read_problem({"plant": plant | limits, "start": iso(START), "lots": lots})


def generated(seed: int) -> dict[str, Problem]:
    strict = {"clean_crews": 1, "clean_hold_hours": 48, "dirty_hold_hours": 24}
    return {
        "12x2": site(seed, 12, 2),
        "120x4": site(seed, 120, 4),
        "1000x10": site(seed, 1_000, 10),
        "dated-120x4": site(seed, 120, 4, dated=True),
        "strict-60x3": site(seed, 60, 3, dated=True, **strict),
    }

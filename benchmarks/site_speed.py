"""A filling site: its latency, what a large matrix costs, and how quick-plan grows with the book.

python -m benchmarks.site_speed [--only latency matrix growth] [--file PROBLEM ...]
"""

import argparse
import json
import sqlite3
import time
import tracemalloc
from contextlib import closing
from pathlib import Path
from random import Random
from statistics import median

import structlog

from benchmarks.speed import idle_task, lotline, p95, until_planned
from schemas.base import Json
from schemas.models import read_problem
from schemas.problem import Problem
from schemas.times import HOUR, iso
from strategies import registry
from strategies.base import Search
from tests.support.stack import Stack
from worker.rules.verdict import judge

OPEN_LOTS, PARTS = 120, ("latency", "matrix", "growth")
LIMITS = {
    "clean_crews": 2,
    "max_lots_per_block": 6,
    "clean_hold_hours": 48,
    "dirty_hold_hours": 72,
    "changeover": {"clean_between": [{"from": "T0", "to": "*"}]},
    "calendar": {"periods": [{"from": "sun 22:00", "to": "sat 06:00"}]},
}


def plant(lines: int, types: int) -> Json:
    """Lines of unlike speed. Each is qualified for about three quarters of the products."""
    listed = [
        {
            "id": f"fill-{n}",
            "fill_rate_vph": 14_000 + 12_000 * n // lines,
            "types": [f"T{t}" for t in range(types) if (t + n) % 4],
        }
        for n in range(lines)
    ]
    return {"id": "site", "model": "filling", "lines": listed}


def matrix(types: int) -> Json:
    draw, names = Random(types), [f"T{t}" for t in range(types)]
    hours = [[4 if a == b else draw.choice((4, 8, 12)) for b in names] for a in names]
    return {"changeover": {"matrix": {"types": names, "hours": hours}}}


def lot(lot_id: str, types: int, now: int, due_within: int = 0) -> Json:
    draw = Random(lot_id)
    data = {"lot_id": lot_id, "lot_type": f"T{draw.randrange(types)}"}
    data["vials"] = draw.randrange(50_000, 600_000)
    return data | ({"due": iso(now + draw.randint(48, due_within) * HOUR)} if due_within else {})


def releases(site: Json, types: int, due_within: int, rounds: int) -> tuple[list[float], float]:
    """Each release's time to its schedule, and the bytes stored for it and its cancellation."""
    now, pauses, trips = int(time.time()), Random(1), []
    with lotline("plain") as stack:
        stack.send("plant.configured", site, "site")
        book = [lot(f"O{i}", types, now, due_within) for i in range(OPEN_LOTS)]
        until_planned(stack, "site", book, together=True)
        until_planned(stack, "site", [lot("warm", types, now, due_within)])
        before = _stored(stack)
        for number in range(rounds):
            trips.append(until_planned(stack, "site", [lot(f"R{number}", types, now, due_within)]))
            stack.send("lot.cancelled", {"lot_id": f"R{number}"}, "site", reason="Keeps the size")
            time.sleep(pauses.uniform(0.3, 0.7))  # some releases meet the site's own long search
        return trips, (_stored(stack) - before) / rounds


def _stored(stack: Stack) -> int:
    with closing(sqlite3.connect(stack.folder / "data/lotline.db")) as database:
        pages, size = (
            database.execute(f"PRAGMA page_{n}").fetchone()[0] for n in ("count", "size")
        )
        return pages * size


def latency(rounds: int) -> None:
    peer = idle_task(rounds)[0]
    print("| 120 lots on four lines | Release to schedule, p95 | × idle task |\n|---|--:|--:|")
    for name, fields, due_within in (
        ("no dates", {}, 0),
        ("due dates", {}, 700),
        ("due dates, crews, holds, campaigns and a calendar", LIMITS, 700),
    ):
        trip = p95(releases(plant(4, 8) | fields, 8, due_within, rounds)[0])
        print(f"| {name} | {trip * 1000:.0f} ms | {trip / peer:.0f} |", flush=True)


def matrix_cost(rounds: int) -> None:
    print("| Matrix | Release, median | × none | p95 | × none | Stored | × none |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    base = None
    for types in (0, 211, 500):
        trips, stored = releases(plant(4, 40) | (matrix(types) if types else {}), 40, 0, rounds)
        found = median(trips) * 1000, p95(trips) * 1000, stored / 1000
        base = base or found
        units = ("ms", "ms", "kB")
        cells = (f"{a:.0f} {u} | {a / b:.2f}" for a, b, u in zip(found, base, units, strict=True))
        print(f"| {types**2:,} entries | {' | '.join(cells)} |", flush=True)


def _planned(problem: Problem, name: str) -> tuple[float, float]:
    """Seconds to plan and check, and the makespan."""
    strategy, began = registry.find("filling", name), time.perf_counter()
    verdict = judge(problem, strategy.plan(problem, strategy.options(), Search()))
    assert not verdict.violations and not verdict.schedule.unscheduled
    return time.perf_counter() - began, verdict.schedule.kpis["makespan_hours"]


def growth(files: list[Path]) -> None:
    print("| Book | quick-plan and the rules | × fcfs | Peak memory | Makespan | × fcfs |")
    print("|---|--:|--:|--:|--:|--:|")
    books = {file.name: json.loads(file.read_text()) for file in files}
    for count in (1_000, 3_000, 10_000):
        for name, hours in (("no dates", 0), ("due dates", 3 * count)):
            lots = [lot(f"L{i}", 20, 1_800_000_000, hours) for i in range(count)]
            book = {"plant": plant(10, 20), "start": iso(1_800_000_000), "lots": lots}
            books[f"{count:,} lots on ten lines, {name}"] = book
    for name, book in books.items():
        problem = read_problem(book)
        (peer, plain), (seconds, span) = (_planned(problem, s) for s in ("fcfs", "quick-plan"))
        tracemalloc.start()
        _planned(problem, "quick-plan")
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        took = f"{seconds:.2f} s | {seconds / peer:.1f} | {peak:.0f} MB"
        print(f"| {name} | {took} | {span:,.0f} h | {span / plain:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--file", type=Path, nargs="+", default=[], help="more books to plan")
    given = parser.parse_args()
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    for part in given.only:
        if part == "growth":
            growth(given.file)
        else:
            (latency if part == "latency" else matrix_cost)(given.rounds)
        print()


if __name__ == "__main__":
    main()
